/* The epics adapter: an IOC inside the process, with generated records. */
#include "hosted/database.h"
#include "hosted/network.h"
#include "images/ntndarray.h"
#include "records/late.h"
#include "support/dispatcher.h"

#include <epicsStdio.h>
#include <epicsThread.h>
#include <errlog.h>
#include <iocInit.h>
#include <iocsh.h>
#include <locale.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#ifdef PVXS_DBD_DIR
#define HAS_PVXS true
#else
#define HAS_PVXS false
#endif

struct settings {
    const char *prefix;
    hwt_list interfaces;
    hwt_list include, exclude;
    bool suffixes;
    hwt_list records;
    hwt_list databases;
    const char *access_security;
    bool pvaccess;
    bool warn_of_fallbacks;
    bool shell;
    double wait;
};

struct state {
    char network[1200];
};

static const hwt_key_def extras_keys[] = {
    {HWT_KEY(struct extras, match), .required = true, .help = "globs of channels"},
    {HWT_KEY(struct extras, side), .choices = HWT_WORDS("any", "input", "output"), .fallback = "any",
     .help = "which of a channel's records; SCAN, PINI and VAL reach an output only with \"output\""},
    {HWT_KEY(struct extras, fields), .help = "\"NAME=VALUE\", for each record that has such a field"},
    {HWT_KEY(struct extras, info), .help = "\"NAME=VALUE\", as info tags"},
};

static const hwt_key_def site_file_keys[] = {
    {HWT_KEY(struct site_file, file), .required = true, .is_path = true, .help = "a .db file"},
    {HWT_KEY(struct site_file, macros), .help = "\"A=1,B=2\"; P is the prefix unless it is given here"},
};

static const hwt_settings_def extras_def = HWT_SETTINGS(struct extras, extras_keys);
static const hwt_settings_def site_file_def = HWT_SETTINGS(struct site_file, site_file_keys);

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, prefix), .fallback = "", .help = "what begins each record's name"},
    {HWT_KEY(struct settings, interfaces),
     .help = "IPv4 addresses to listen on; else EPICS_CAS_INTF_ADDR_LIST and EPICS_PVAS_INTF_ADDR_LIST; else loopback"},
    {HWT_KEY(struct settings, include), .help = "globs of the channels that get records; all without it"},
    {HWT_KEY(struct settings, exclude), .help = "globs of channels that get no record"},
    {HWT_KEY(struct settings, suffixes), .fallback = "false",
     .help = "add the channels' short names as aliases: daq:ai:ch0:GAIN"},
    {HWT_KEY(struct settings, records), .items = &extras_def, .help = "further fields and info tags"},
    {HWT_KEY(struct settings, databases), .items = &site_file_def, .help = "the site's own records"},
    {HWT_KEY(struct settings, access_security), .is_path = true, .help = "an access security file"},
    {HWT_KEY(struct settings, pvaccess), .fallback = HAS_PVXS ? "true" : "false", .help = "serve pvAccess too"},
    {HWT_KEY(struct settings, warn_of_fallbacks), .fallback = "true",
     .help = "warn of each channel for which EPICS is too narrow"},
    {HWT_KEY(struct settings, shell), .fallback = "false",
     .help = "run the IOC shell on stdin; leaving it sends the process SIGTERM"},
    {HWT_KEY(struct settings, wait), .fallback = USUAL_WAIT, .max = 3600,
     .help = "seconds that the IOC waits for devices to describe themselves"},
};

static struct database database_of(hwt_tree *tree, const struct settings *settings, struct findings *findings)
{
    return (struct database){
        .generation = {.tree = tree,
                       .naming = {settings->prefix, settings->include, settings->exclude,
                                  .suffixes = settings->suffixes},
                       .extras = settings->records,
                       .findings = findings},
        .site_files = settings->databases,
        .access_security = settings->access_security,
        .pvaccess = settings->pvaccess,
    };
}

static void check(hwt_setup *setup, hwt_tree *tree)
{
    const struct settings *settings = hwt_setup_settings(setup);
    struct findings findings = {.setup = setup};
    struct database database = database_of(tree, settings, &findings);
    network_check(setup, &settings->interfaces);
    if (settings->pvaccess && !HAS_PVXS) {
        report_key(&findings, HWT_LOG_ERROR, "pvaccess", "hwtree was built without PVXS");
    }
    names_check(&findings, tree, &database.generation.naming);
    extras_check(&database.generation);
    if (settings->warn_of_fallbacks) {
        fallbacks_check(&findings, tree, &database.generation.naming);
    }
    if (!findings.errors && (settings->records.count || settings->databases.count || settings->access_security)) {
        epicsSetThreadStdout(stderr);
        database_rehearse(&database);
        epicsSetThreadStdout(NULL);
    }
    names_free(&database.generation.naming);
}

static void run_shell(void *unused)
{
    (void)unused;
    iocsh(NULL);
    kill(getpid(), SIGTERM);
}

/* What the load has checked is checked again if devices have brought channels since. */
static size_t build(hwt_tree *tree, struct database *database)
{
    struct findings *findings = database->generation.findings;
    findings->is_quiet = !late_are_possible(tree);
    names_check(findings, tree, &database->generation.naming);
    findings->is_quiet = true;
    if (late_are_possible(tree) && database->access_security) {
        database_rehearse(database);
    }
    findings->is_quiet = false;
    const size_t count = database_build(database);
    late_watch(tree, &database->generation.naming);
    names_free(&database->generation.naming);
    return count;
}

static hwt_status run_ioc(hwt_tree *tree, const struct settings *settings, const char *network, hwt_error *error)
{
    struct findings findings = {0};
    struct database database = database_of(tree, settings, &findings);
    const size_t count = build(tree, &database);
#ifdef HAS_NTNDARRAY
    if (settings->pvaccess) {
        ntndarray_register();
    }
#endif
    /* With real-time rights the IOC would pin all memory, every worker's stack included. */
    iocshCmd("var dbThreadRealtimeLock 0");
    const bool runs = !findings.errors && iocInit() == 0;
    errlogFlush();
    if (!runs) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "the IOC could not start; EPICS has printed why");
    }
    hwt_tree_log(tree, HWT_LOG_INFO, "epics", "serving %zu records named %s* over %s", count, settings->prefix,
                 network);
    if (settings->shell && !epicsThreadCreate("shell", epicsThreadPriorityIocsh,
                                              epicsThreadGetStackSize(epicsThreadStackBig), run_shell, NULL)) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot start the shell's thread");
    }
    return HWT_OK;
}

static hwt_status serve(hwt_tree *tree, const struct settings *settings, const struct state *state, hwt_error *error)
{
    /* A .db file has decimal points, and the IOC's banner is no data. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t before = uselocale(plain);
    epicsSetThreadStdout(stderr);
    const hwt_status status = run_ioc(tree, settings, state->network, error);
    epicsSetThreadStdout(NULL);
    uselocale(before);
    if (plain) {
        freelocale(plain);
    }
    return status;
}

/* Where it can, the IOC starts before the devices, so that its failure finds the hardware untouched. */
static hwt_status start(hwt_tree *tree, const void *given, void *own, hwt_error *error)
{
    const struct settings *settings = given;
    struct state *state = own;
    HWT_TRY(dispatcher_attach(tree, error));
    hwt_status status =
        network_prepare(tree, &settings->interfaces, settings->pvaccess, state->network, sizeof state->network, error);
    if (status == HWT_OK && !late_are_possible(tree)) {
        status = serve(tree, settings, state, error);
    }
    if (status != HWT_OK) {
        dispatcher_detach();
    }
    return status;
}

static hwt_status after_start(hwt_tree *tree, const void *given, void *state, hwt_error *error)
{
    const struct settings *settings = given;
    return late_are_possible(tree) && late_wait(tree, settings->wait) ? serve(tree, settings, state, error) : HWT_OK;
}

static void stop(void *state)
{
    (void)state;
    dispatcher_detach();
}

static hwt_status print(hwt_tree *tree, const void *settings, const char *format, const hwt_device *device, FILE *out,
                        hwt_error *error)
{
    if (strcmp(format, "bob") != 0 && strcmp(format, "db") != 0) {
        return HWT_UNSUPPORTED;
    }
    struct findings findings = {.is_quiet = true};
    struct database database = database_of(tree, settings, &findings);
    database.generation.top = device;
    names_check(&findings, tree, &database.generation.naming);
    if (strcmp(format, "bob") == 0) {
        screen_print(&database.generation, out);
    } else {
        const bool opened = scratch_open(&database);
        if (!findings.errors) {
            records_print(&database.generation, out);
        }
        scratch_close(opened);
    }
    names_free(&database.generation.naming);
    errlogFlush();
    return findings.errors ? hwt_error_set(error, HWT_BAD_CONFIG, "the records are incomplete") : HWT_OK;
}

HWT_ADAPTER(.name = "epics", .summary = "An IOC that serves each channel over Channel Access and pvAccess",
            .settings = HWT_SETTINGS(struct settings, keys), .state_size = sizeof(struct state), .single = true,
            .resident = true, .check = check, .start = start, .stop = stop, .print = print, .after_start = after_start);
