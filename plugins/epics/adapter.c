/* The epics adapter: an IOC inside the process, with generated records. */
#include "binding.h"
#include "network.h"
#include "records.h"

#include <dbAccess.h>
#include <dbStaticLib.h>
#include <epicsStdio.h>
#include <errlog.h>
#include <iocInit.h>
#include <iocsh.h>
#include <iocshRegisterCommon.h>
#include <locale.h>
#include <string.h>

struct settings {
    const char *prefix;
    hwt_list interfaces;
    hwt_list exclude;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, prefix), .fallback = "", .help = "what begins each record's name"},
    {HWT_KEY(struct settings, interfaces),
     .help = "IPv4 addresses to listen on; else EPICS_CAS_INTF_ADDR_LIST; else loopback"},
    {HWT_KEY(struct settings, exclude), .help = "globs of channels that get no record"},
};

static void check(hwt_setup *setup, hwt_tree *tree)
{
    const struct settings *settings = hwt_setup_settings(setup);
    network_check(setup, &settings->interfaces);
    names_check(setup, tree, &(struct naming){settings->prefix, settings->exclude});
}

static hwt_status load_definitions(hwt_error *error)
{
    char devices[2048] = "";
    for (const struct record_type *type = record_types; type->name; type++) {
        const size_t used = strlen(devices);
        snprintf(devices + used, sizeof devices - used, "device(%s, INST_IO, %s, \"hwtree\")\n", type->name,
                 type->dset);
    }
    iocshRegisterCommon();
    iocshCmd("dbPvdTableSize 65536");
    if (dbLoadDatabase("base.dbd", EPICS_DBD_DIR, NULL) != 0) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot load base.dbd from %s", EPICS_DBD_DIR);
    }
    FILE *text = fmemopen(devices, strlen(devices), "r"); /* the reader closes it */
    if (!text || dbReadDatabaseFP(&pdbbase, text, NULL, NULL) != 0 || registerAllRecordDeviceDrivers(pdbbase) != 0) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot register the device support");
    }
    /* With real-time rights the IOC would pin all memory, every worker's stack included. */
    iocshCmd("var dbThreadRealtimeLock 0");
    return HWT_OK;
}

static hwt_status start_ioc(hwt_tree *tree, const struct settings *settings, hwt_error *error)
{
    char network[600];
    size_t count = 0;
    HWT_TRY(bindings_prepare(tree, error));
    HWT_TRY(network_prepare(tree, &settings->interfaces, network, sizeof network, error));
    HWT_TRY(load_definitions(error));
    HWT_TRY(records_create(tree, &(struct naming){settings->prefix, settings->exclude}, &count, error));
    if (iocInit() != 0) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "iocInit failed");
    }
    HWT_TRY(bindings_start(error));
    errlogFlush();
    hwt_tree_log(tree, HWT_LOG_INFO, "epics", "serving %zu records named %s* over Channel Access on %s", count,
                 settings->prefix, network);
    return HWT_OK;
}

static hwt_status start(hwt_tree *tree, const void *settings, void *state, hwt_error *error)
{
    (void)state;
    /* Fields are set as text, and the IOC's banner is no data. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t before = uselocale(plain);
    epicsSetThreadStdout(stderr);
    const hwt_status status = start_ioc(tree, settings, error);
    epicsSetThreadStdout(NULL);
    uselocale(before);
    if (plain) {
        freelocale(plain);
    }
    return status;
}

static void stop(void *state)
{
    (void)state;
    bindings_stop();
}

HWT_ADAPTER(.name = "epics", .summary = "An IOC that serves each channel over Channel Access",
            .settings = HWT_SETTINGS(struct settings, keys), .resident = true, .check = check, .start = start,
            .stop = stop);
