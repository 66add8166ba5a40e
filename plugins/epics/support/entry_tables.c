/* What hwtree.dbd names: one table of device support for every record type, and the driver's. The IOC finds each
 * by the name of the exported pointer. */
#include "shell/report.h"
#include "support/dispatcher.h"

#include <dbAccessDefs.h>
#include <dbScan.h>
#include <devSup.h>
#include <drvSup.h>

/* What a record with a raw value wants to hear when VAL is set already. */
enum { NO_CONVERSION = 2 };

static long conversion_status(const dbCommon *record, bool of_outputs)
{
    const struct binding *binding = record->dpvt;
    if (!binding) {
        return S_db_noMemory;
    }
    return binding->layout->family <= DIRECT_BITS && binding->link.is_output == of_outputs ? NO_CONVERSION : 0;
}

static long init_record(dbCommon *record)
{
    binding_create(dispatcher_borrow_tree(), record);
    dispatcher_return_tree();
    return conversion_status(record, true);
}

static long change_scan(int leaving, dbCommon *record, IOSCANPVT *list)
{
    static IOSCANPVT never_requested; /* it only lets SCAN be "I/O Intr" */
    struct binding *binding = record->dpvt;
    /* An output follows its channel as it is, and would not process a put. */
    if (!binding || binding->link.is_output) {
        return S_dev_badOutType;
    }
    if (!never_requested) {
        scanIoInit(&never_requested);
    }
    *list = never_requested;
    binding->on_interrupt = !leaving;
    dispatcher_resubscribe(binding);
    return 0;
}

static long process(dbCommon *record)
{
    if (record->dpvt) {
        binding_process(record->dpvt);
    } else {
        alarm_raise(record, HWT_INVALID, HWT_NO_MEMORY, "out of memory");
    }
    return conversion_status(record, false);
}

/* The record has just overwritten EOFF with EGUL. */
static long change_conversion(dbCommon *record, int after)
{
    (void)after;
    struct binding *binding = record->dpvt;
    if (binding && binding->link.channel) {
        FIELD(binding, EOFF, double) = binding->kept_eoff;
        analog_calibrate(binding);
    }
    return 0;
}

static struct {
    dset common;
    long (*process)(dbCommon *record);
    long (*change_conversion)(dbCommon *record, int after);
} device_support = {{6, NULL, NULL, init_record, change_scan}, process, change_conversion};

HWT_API dset *pvar_dset_devHwtree = &device_support.common;

static void size_record(dbCommon *record, const char *text, void *tree)
{
    link_size_record(tree, record, text);
}

static long init_driver(void)
{
    links_visit(size_record, dispatcher_borrow_tree());
    dispatcher_return_tree();
    return 0;
}

static long report_driver(int level)
{
    report_devices(level, NULL);
    return 0;
}

static struct {
    long number;
    long (*report)(int level);
    long (*init)(void);
} driver_support = {2, report_driver, init_driver};

HWT_API drvet *pvar_drvet_drvHwtree = (drvet *)&driver_support;
