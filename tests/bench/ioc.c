/* An IOC of `ai` records on I/O Intr, with Base's default settings and no network: how fast it starts, and scans. */
#include "ioc.h"
#include "harness.h"
#include "values.h"

#include <aiRecord.h>
#include <dbAccess.h>
#include <dbBase.h>
#include <dbLock.h>
#include <dbStaticLib.h>
#include <epicsEvent.h>
#include <epicsExit.h>
#include <epicsVersion.h>
#include <iocInit.h>
#include <iocsh.h>
#include <iocshRegisterCommon.h>
#include <recSup.h>
#include <stdatomic.h>
#include <string.h>

enum { SCAN_CHANNELS = 64, WARM_SCANS = 20, LEAST_SCANS = 20 };

void load_definitions(const char *file, const char *folder)
{
    if (dbLoadDatabase(file, folder, NULL) != 0) {
        fail("cannot load %s", file);
    }
}

void register_support(void)
{
    if (registerAllRecordDeviceDrivers(pdbbase) != 0) {
        fail("cannot register the device support");
    }
}

static const char *write_records(unsigned devices, unsigned channels, bool with_trigger)
{
    const char *path = NULL;
    FILE *out = scratch_file(&path);
    for (unsigned device = 0; device < devices; device++) {
        for (unsigned channel = 0; channel < channels; channel++) {
            fprintf(out, "record(ai, \"s%u:ch%u\") { field(SCAN, \"I/O Intr\") field(TSE, -2) ", device, channel);
            side_print_channel(out, device, channel);
            fputs(" }\n", out);
        }
    }
    if (with_trigger) {
        fputs("record(longin, \"trigger\") { ", out);
        side_print_trigger(out);
        fputs(" }\n", out);
    }
    fclose(out);
    return path;
}

/* Gives the seconds that it took. */
static double start_ioc(unsigned devices, unsigned channels, bool with_trigger)
{
    const char *records = write_records(devices, channels, with_trigger);
    const int64_t start = now_ns();
    iocshRegisterCommon();
    load_definitions("base.dbd", EPICS_DBD_DIR);
    side_define();
    /* Locked memory would count whole stacks, and only for a user with real-time rights. */
    iocshCmd("var dbThreadRealtimeLock 0");
    side_create(devices, channels);
    if (dbLoadRecords(records, NULL) != 0 || iocBuildIsolated() != 0 || iocRun() != 0) {
        fail("the IOC did not start");
    }
    const double seconds = (double)(now_ns() - start) / 1e9;
    side_started();
    return seconds;
}

static dbCommon *find_record(const char *name)
{
    DBADDR address;
    EXPECT(dbNameToAddr(name, &address) == 0, "there is no record %s", name);
    return address.precord;
}

static aiRecord *find_channel(unsigned device, unsigned channel)
{
    char name[64];
    snprintf(name, sizeof name, "s%u:ch%u", device, channel);
    return (aiRecord *)find_record(name);
}

/* False while the record has no good value. */
static bool shows(aiRecord *record, double expected)
{
    dbScanLock((dbCommon *)record);
    const bool is_good = !record->udf && !record->sevr;
    EXPECT(!is_good || record->val == expected, "%s shows %.0f, and not %.0f", record->name, record->val, expected);
    dbScanUnlock((dbCommon *)record);
    return is_good;
}

static void await_first_values(unsigned devices, unsigned channels)
{
    const int64_t limit = now_ns() + PATIENCE_SECONDS * INT64_C(1000000000);
    for (unsigned device = 0; device < devices; device++) {
        for (unsigned channel = 0; channel < channels; channel++) {
            aiRecord *record = find_channel(device, channel);
            while (!shows(record, scan_value(0, channel))) {
                EXPECT(now_ns() < limit, "%s never got a value", record->name);
                sleep_seconds(0.001);
            }
        }
    }
}

static void measure_start(unsigned devices, unsigned channels)
{
    const double seconds = start_ioc(devices, channels, false);
    await_first_values(devices, channels);
    report("value", seconds);
    report("memory", peak_megabytes());
}

/* ---- Scanning. The record type's own `process` is wrapped, which costs every side the same. ---- */

static struct {
    long (*process)(dbCommon *record);
    atomic_uint processed;
    int64_t end;
    epicsEventId done;
} scan;

static long process_and_count(dbCommon *record)
{
    const long status = scan.process(record);
    if (++scan.processed == SCAN_CHANNELS) {
        scan.end = now_ns();
        epicsEventMustTrigger(scan.done);
    }
    return status;
}

static int64_t time_scan(dbCommon *trigger)
{
    scan.processed = 0;
    const int64_t start = now_ns();
    dbScanLock(trigger);
    dbProcess(trigger);
    dbScanUnlock(trigger);
    EXPECT(epicsEventWaitWithTimeout(scan.done, PATIENCE_SECONDS) == epicsEventOK, "only %u records processed",
           (unsigned)scan.processed);
    return scan.end - start;
}

static bool is_active(dbCommon *record)
{
    dbScanLock(record);
    const bool active = record->pact;
    dbScanUnlock(record);
    return active;
}

static void measure_scans(double seconds)
{
    start_ioc(1, SCAN_CHANNELS, true);
    await_first_values(1, SCAN_CHANNELS);
    aiRecord *records[SCAN_CHANNELS];
    for (unsigned i = 0; i < SCAN_CHANNELS; i++) {
        records[i] = find_channel(0, i);
    }
    dbCommon *trigger = find_record("trigger");
    scan.done = epicsEventMustCreate(epicsEventEmpty);
    scan.process = records[0]->rset->process;
    records[0]->rset->process = process_and_count;

    struct series times = {0};
    const int64_t end = now_ns() + (int64_t)(seconds * 1e9);
    for (uint64_t number = 1; times.count < LEAST_SCANS || now_ns() < end; number++) {
        const int64_t time = time_scan(trigger);
        for (unsigned i = 0; i < SCAN_CHANNELS; i++) {
            EXPECT(shows(records[i], scan_value(number, i)), "%s is in alarm", records[i]->name);
        }
        EXPECT(scan.processed == SCAN_CHANNELS, "%u records processed", (unsigned)scan.processed);
        while (is_active(trigger)) {
            sleep_seconds(1e-5);
        }
        if (number > WARM_SCANS) {
            series_add(&times, (double)time / SCAN_CHANNELS);
        }
    }
    report("value", series_percentile(&times, 50));
    free(times.figures);
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "scan") == 0) {
        measure_scans(positive_argument(argv[2]));
    } else if (argc == 4 && strcmp(argv[1], "start") == 0) {
        measure_start((unsigned)positive_argument(argv[2]), (unsigned)positive_argument(argv[3]));
    } else if (argc == 2 && strcmp(argv[1], "version") == 0) {
        puts(EPICS_VERSION_FULL);
    } else {
        fail("usage: scan SECONDS | start DEVICES CHANNELS | version");
    }
    epicsExit(0);
}
