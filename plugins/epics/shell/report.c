#include "shell/report.h"
#include "records/names.h"
#include "support/dispatcher.h"

#include <epicsStdio.h>
#include <epicsString.h>
#include <inttypes.h>
#include <string.h>

enum { LEVEL_STATISTICS = 1, LEVEL_CHANNELS, LEVEL_ALL };

static void print_value(hwt_channel *channel, hwt_value value)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    char text[256];
    value = plain_number(value);
    if (value.type == HWT_STRING) {
        printf("\"%s\"", hwt_escape(text, sizeof text, value.s, strlen(value.s)));
    } else if (value.type == HWT_ARRAY) {
        printf("%zu of %s", value.a->count, hwt_element_name(value.a->element));
    } else if (value.type == HWT_FLOAT) {
        printf("%.10g", value.f);
    } else if (value.u < info->label_count) {
        printf("%s", info->labels[value.u]);
    } else {
        printf(value.type == HWT_INT ? "%" PRId64 : "%" PRIu64, value.u);
    }
    printf("%s%s", *info->unit ? " " : "", info->unit);
}

static void print_channel(hwt_channel *channel, int indent)
{
    hwt_sample sample;
    char reason[512];
    hwt_get(channel, &sample);
    printf("%*s%s = ", indent, "", hwt_channel_name(channel));
    print_value(channel, sample.value);
    if (sample.severity) {
        printf("  [%s: %s] %s", hwt_severity_name(sample.severity), hwt_status_name(sample.status),
               hwt_channel_reason(channel, reason, sizeof reason));
    }
    printf("\n");
    hwt_sample_release(&sample);
}

static void print_statistics(const hwt_tree *tree, const hwt_device *device, int indent)
{
    static const char *const names[] = {"sys.requests",    "sys.errors",  "sys.timeouts",    "sys.reconnects",
                                        "sys.queue_depth", "sys.latency", "sys.latency_max", "sys.overruns"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        hwt_channel *channel = device_channel(tree, device, names[i]);
        hwt_sample sample;
        if (hwt_read(channel, NULL, &sample, NULL) == HWT_OK) {
            printf("%*s%s ", i ? 2 : indent, i ? ", " : "", names[i] + strlen("sys."));
            print_value(channel, sample.value);
        }
    }
    printf("\n");
}

void report_messages(const hwt_device *device)
{
    const hwt_message_info *message = NULL;
    for (size_t i = 0; (message = hwt_device_message(device, i)) != NULL; i++) {
        printf("    %s%s%s: %s [ID%s%s]  %s\n", hwt_device_describe(device)->name, message->group ? "." : "",
               message->group ? message->group : "", message->name,
               message->parameters && *message->parameters ? " " : "", message->parameters ? message->parameters : "",
               message->help ? message->help : "");
    }
}

static void print_records(const hwt_device *device, int indent)
{
    for (const struct binding *binding = dispatcher_bindings(); binding; binding = binding->next) {
        if (binding->link.channel && hwt_channel_device(binding->link.channel) == device) {
            printf("%*s%s %s %s %s\n", indent, "", binding->record->rdes->name, binding->record->name,
                   binding->link.is_output ? "writes" : "reads", hwt_channel_name(binding->link.channel));
        }
    }
}

static void print_device(const hwt_tree *tree, const hwt_device *device, int level)
{
    const hwt_device_info *info = hwt_device_describe(device);
    int indent = 2;
    for (const hwt_device *above = info->parent; above; above = hwt_device_describe(above)->parent) {
        indent += 2;
    }
    hwt_sample reason;
    hwt_get(device_channel(tree, device, "sys.reason"), &reason);
    const hwt_state state = hwt_device_state(device);
    const char *why = state == HWT_STATE_ON ? "" : reason.value.s;
    printf("%*s%s (%s): %s%s%s\n", indent, "", info->name, info->driver, hwt_state_name(state), *why ? ": " : "", why);
    hwt_sample_release(&reason);
    indent += 4;
    const hwt_claim *claim = NULL;
    for (size_t i = 0; level >= LEVEL_STATISTICS && (claim = hwt_device_claim(device, i)) != NULL; i++) {
        printf("%*sat %s\n", indent, "", claim->text);
    }
    if (level >= LEVEL_STATISTICS) {
        print_statistics(tree, device, indent);
    }
    hwt_channel *channel = NULL;
    for (size_t i = 0; level >= LEVEL_CHANNELS && (channel = hwt_device_channel(device, i)) != NULL; i++) {
        if (level >= LEVEL_ALL || hwt_channel_describe(channel)->role == HWT_ROLE_DRIVER) {
            print_channel(channel, indent);
        }
    }
    if (level >= LEVEL_ALL) {
        print_records(device, indent);
    }
}

bool report_devices(int level, const char *glob)
{
    const hwt_tree *tree = dispatcher_borrow_tree();
    bool found = false;
    const hwt_device *device = NULL;
    if (!tree || hwt_tree_is_simulated(tree)) {
        printf(tree ? "  The hardware is simulated.\n" : "  No tree is loaded.\n");
    }
    for (size_t i = 0; tree && (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if (!glob || epicsStrGlobMatch(hwt_device_describe(device)->name, glob)) {
            print_device(tree, device, level);
            found = true;
        }
    }
    dispatcher_return_tree();
    return found;
}
