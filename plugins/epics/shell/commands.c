/* The commands of the IOC shell. */
#include "records/late.h"
#include "shell/embedded.h"
#include "shell/report.h"
#include "support/dispatcher.h"

#include <epicsStdio.h>
#include <epicsString.h>
#include <errlog.h>
#include <hwtree/plugin.h>
#include <iocsh.h>
#include <string.h>

static const hwt_request from_the_shell = {.origin = "the IOC shell"};

static void conclude(const char *command, hwt_status status, const hwt_error *error)
{
    errlogFlush();
    if (status != HWT_OK) {
        fprintf(stderr, "%s: %s\n", command, error->message);
        iocshSetError(1);
    }
}

static void run_on_tree(const char *command, hwt_status (*run)(hwt_tree *, const iocshArgBuf *, hwt_error *),
                        const iocshArgBuf *arguments)
{
    hwt_error error;
    hwt_tree *tree = dispatcher_borrow_tree();
    const hwt_status status =
        tree ? run(tree, arguments, &error) : hwt_error_set(&error, HWT_REFUSED, "hwtreeLoad has loaded no tree");
    dispatcher_return_tree();
    conclude(command, status, &error);
}

static void call_load(const iocshArgBuf *arguments)
{
    hwt_error error;
    const char *path = arguments[0].sval;
    conclude("hwtreeLoad",
             path ? embedded_load(path, arguments[1].sval, arguments[2].ival != 0, arguments[3].sval, &error)
                  : hwt_error_set(&error, HWT_BAD_CONFIG, "name a config file; see help hwtreeLoad"),
             &error);
}

static hwt_status load_records(hwt_tree *tree, const iocshArgBuf *arguments, hwt_error *error)
{
    return embedded_load_records(tree, arguments[0].sval, arguments[1].sval, arguments[2].sval, arguments[3].ival != 0,
                                 error);
}

static void call_load_records(const iocshArgBuf *arguments)
{
    run_on_tree("hwtreeLoadRecords", load_records, arguments);
}

static void call_report(const iocshArgBuf *arguments)
{
    const bool found = report_devices(arguments[0].ival, arguments[1].sval);
    conclude("hwtreeReport", found ? HWT_OK : HWT_NOT_FOUND, &(hwt_error){.message = "no device fits"});
}

/* One word is the whole message, with its own quoting. Of several, each stays one word. */
static bool join_words(int count, char *const *words, char *out, size_t size)
{
    size_t used = 0;
    for (int i = 0; i < count; i++) {
        if (used + 2 * strlen(words[i]) + 4 > size) {
            return false;
        }
        used += (size_t)sprintf(out + used, count > 1 ? " \"" : "%s", words[i]);
        for (const char *letter = words[i]; count > 1 && *letter; letter++) {
            used += (size_t)sprintf(out + used, strchr("\"\\", *letter) ? "\\%c" : "%c", *letter);
        }
        used += (size_t)sprintf(out + used, "%s", count > 1 ? "\"" : "");
    }
    return true;
}

static hwt_status send_message(hwt_tree *tree, const iocshArgBuf *arguments, hwt_error *error)
{
    const char *target = arguments[0].sval;
    const int count = arguments[1].aval.ac - 1; /* the list begins with the word before */
    char message[4096];
    if (!target) {
        return hwt_error_set(error, HWT_NOT_FOUND, "name a device; see help hwtreeSend");
    }
    if (count < 1) {
        const hwt_device *device = hwt_device_find(tree, target, error);
        if (device) {
            report_messages(device);
        }
        return device ? HWT_OK : HWT_NOT_FOUND;
    }
    if (!join_words(count, arguments[1].aval.av + 1, message, sizeof message)) {
        return hwt_error_set(error, HWT_OUT_OF_RANGE, "the message is too long");
    }
    hwt_reply reply;
    if (hwt_send(tree, target, message, &from_the_shell, &reply) != HWT_OK) {
        return hwt_error_set(error, reply.status, "%s: %s", hwt_status_name(reply.status), reply.text);
    }
    printf("%s%s%s ok%s%s\n", reply.name, *reply.id ? " " : "", reply.id, *reply.text ? ": " : "", reply.text);
    return HWT_OK;
}

static void call_send(const iocshArgBuf *arguments)
{
    run_on_tree("hwtreeSend", send_message, arguments);
}

static hwt_status set_log_levels(hwt_tree *tree, const iocshArgBuf *arguments, hwt_error *error)
{
    const char *glob = arguments[0].sval;
    const char *level = arguments[1].sval ? arguments[1].sval : "on";
    level = strcmp(level, "on") == 0 || strcmp(level, "1") == 0    ? "trace"
            : strcmp(level, "off") == 0 || strcmp(level, "0") == 0 ? "info"
                                                                   : level;
    if (!glob) {
        return hwt_error_set(error, HWT_NOT_FOUND, "name a device; see help hwtreeTrace");
    }
    bool found = false;
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if (epicsStrGlobMatch(hwt_device_describe(device)->name, glob)) {
            HWT_TRY(hwt_write(device_channel(tree, device, "sys.log_level"), hwt_string(level), &from_the_shell, NULL,
                              error));
            found = true;
        }
    }
    return found || hwt_device_find(tree, glob, error) ? HWT_OK : HWT_NOT_FOUND;
}

static void call_trace(const iocshArgBuf *arguments)
{
    run_on_tree("hwtreeTrace", set_log_levels, arguments);
}

#define ARGUMENT(name, type) \
    &(const iocshArg)        \
    {                        \
        name, iocshArg##type \
    }
#define ARGUMENTS(...)                                                                        \
    sizeof((const iocshArg *[]){__VA_ARGS__}) / sizeof(iocshArg *), (const iocshArg *const[]) \
    {                                                                                         \
        __VA_ARGS__                                                                           \
    }

static const struct {
    iocshFuncDef definition;
    iocshCallFunc call;
} commands[] = {
    {{"hwtreeLoad",
      ARGUMENTS(ARGUMENT("file", StringPath), ARGUMENT("macros", String), ARGUMENT("simulate", Int),
                ARGUMENT("wait", String)),
      "Checks a config and starts its devices. Once, before iocInit.\n"
      "  macros    \"A=1,B=2\", for ${A} and ${B} in the file\n"
      "  simulate  1 to use models in place of the hardware\n"
      "  wait      the most seconds to wait for devices that describe themselves; " USUAL_WAIT " by default\n"
      "An epics adapter in the file is ignored; the other adapters start.\n"},
     call_load},
    {{"hwtreeLoadRecords",
      ARGUMENTS(ARGUMENT("prefix", String), ARGUMENT("include", String), ARGUMENT("exclude", String),
                ARGUMENT("suffixes", Int)),
      "Makes records for the channels: adc.ch3 becomes <prefix>adc:ch3. After hwtreeLoad, before iocInit.\n"
      "  include, exclude  globs of channels, parted by blanks: \"adc.* dac.*\", \"*.sys.*\"\n"
      "  suffixes          1 to add the channels' short names as aliases: <prefix>daq:ai:ch0:GAIN\n"},
     call_load_records},
    {{"hwtreeReport", ARGUMENTS(ARGUMENT("level", Int), ARGUMENT("devices", String)),
      "Lists the devices that fit a glob, or all, as dbior does.\n"
      "  level  0 states, 1 also addresses and I/O statistics, 2 also values, 3 also sys, sim and the records\n"},
     call_report},
    {{"hwtreeSend", ARGUMENTS(ARGUMENT("device", String), ARGUMENT("message [id [parameter...]]", Argv)),
      "Sends a message to a device, or to device.group, and waits for the reply.\n"
      "With no message it lists those that the device takes, its driver's own included.\n"},
     call_send},
    {{"hwtreeTrace", ARGUMENTS(ARGUMENT("devices", String), ARGUMENT("level", String)),
      "Logs the bytes and registers that cross the bus, for the devices that fit a glob.\n"
      "  level  on (the default), off, or a log level: critical, error, warning, info, debug, trace, stack\n"},
     call_trace},
};

static void register_commands(void)
{
    for (size_t i = 0; i < HWT_COUNT(commands); i++) {
        iocshRegister(&commands[i].definition, commands[i].call);
    }
}

HWT_API void (*pvar_func_hwtreeRegistrar)(void) = register_commands;
