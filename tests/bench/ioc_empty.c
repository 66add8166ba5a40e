/* The floor under an IOC's start: device support that keeps nothing. A record's value is the number in its link. */
#include "harness.h"
#include "ioc.h"

#include <aiRecord.h>
#include <dbCommon.h>
#include <dbScan.h>
#include <devSup.h>
#include <registryDeviceSupport.h>
#include <stdlib.h>

enum { NO_CONVERSION = 2 };

static IOSCANPVT records;

static long give_scan_list(int leaving, dbCommon *record, IOSCANPVT *list)
{
    (void)leaving;
    (void)record;
    *list = records;
    return 0;
}

static long read_record(aiRecord *record)
{
    record->val = strtod(record->inp.value.instio.string, NULL);
    return NO_CONVERSION;
}

void side_define(void)
{
    static const aidset support = {{6, .get_ioint_info = give_scan_list}, .read_ai = read_record};
    register_support();
    const char *path = NULL;
    FILE *definition = scratch_file(&path);
    fputs("device(ai, INST_IO, devEmpty, \"empty\")\n", definition);
    fclose(definition);
    load_definitions(path, NULL);
    registryDeviceSupportAdd("devEmpty", &support.common);
}

void side_create(unsigned devices, unsigned channels)
{
    (void)devices;
    (void)channels;
    scanIoInit(&records);
}

void side_print_channel(FILE *out, unsigned device, unsigned channel)
{
    (void)device;
    fprintf(out, "field(DTYP, \"empty\") field(INP, \"@%u\")", channel);
}

void side_print_trigger(FILE *out)
{
    (void)out;
    fail("empty device support has nothing to scan");
}

void side_started(void)
{
    scanIoRequest(records);
}
