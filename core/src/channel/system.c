#include "channel/system.h"
#include "base/names.h"
#include "channel/publish.h"
#include "life/command.h"

#define COUNTER(name, text)                         \
    {                                               \
        name, .type = HWT_UINT, .description = text \
    }
#define SECONDS(name, text)                                                       \
    {                                                                             \
        name, .type = HWT_FLOAT, .unit = "s", .precision = 6, .description = text \
    }

const hwt_channel_def system_rows[SYS_COUNT] = {
    [SYS_STATE] = {"state", .type = HWT_ENUM, .flags = HWT_SETTABLE, .labels = state_names,
                   .description = "State; write one to ask for it", .suffix = "STAT"},
    [SYS_REASON] = {"sys.reason", .type = HWT_STRING, .length = 511, .description = "Why it is in this state"},
    [SYS_HISTORY] = {"sys.history", .type = HWT_STRING, .length = HISTORY_LENGTH,
                     .description = "The last changes of state, a line each"},
    [SYS_ENABLED] = {"sys.enabled", .type = HWT_BOOL, .flags = HWT_SETTABLE,
                     .description = "Starts when its parent does", .suffix = "ENBL"},
    [SYS_MESSAGE] = {"sys.message", .type = HWT_STRING, .flags = HWT_SETTABLE | HWT_EVENT, .length = MESSAGE_LENGTH,
                     .description = "NAME [id [parameter...]]", .suffix = "MSGS"},
    [SYS_REPLY] = {"sys.reply", .type = HWT_STRING, .flags = HWT_EVENT, .length = REPLY_LINE_LENGTH,
                   .description = "NAME id status text", .suffix = "MSGR"},
    [SYS_MODEL] = {"sys.model", .type = HWT_STRING, .description = "Model, as the hardware reports it",
                   .suffix = "IMDL"},
    [SYS_SERIAL] = {"sys.serial", .type = HWT_STRING, .description = "Serial number", .suffix = "ISN"},
    [SYS_HARDWARE_REVISION] = {"sys.hardware_revision", .type = HWT_STRING, .description = "Hardware revision",
                               .suffix = "IHW"},
    [SYS_FIRMWARE_VERSION] = {"sys.firmware_version", .type = HWT_STRING, .description = "Firmware version",
                              .suffix = "IFW"},
    [SYS_DRIVER_VERSION] = {"sys.driver_version", .type = HWT_STRING, .description = "Version of the driver",
                            .suffix = "ISW"},
    [SYS_LOG_LEVEL] = {"sys.log_level", .type = HWT_ENUM, .flags = HWT_SETTABLE, .labels = level_names,
                       .description = "The least severe level logged"},
    [SYS_STATISTICS + COUNT_REQUESTS] = COUNTER("sys.requests", "Requests and polls carried out"),
    [SYS_STATISTICS + COUNT_ERRORS] = COUNTER("sys.errors", "Failed calls and failed tries to open"),
    [SYS_STATISTICS + COUNT_TIMEOUTS] = COUNTER("sys.timeouts", "Those errors that were timeouts"),
    [SYS_STATISTICS + COUNT_RECONNECTS] = COUNTER("sys.reconnects", "Returns from a bad state"),
    [SYS_STATISTICS + QUEUE_DEPTH] = COUNTER("sys.queue_depth", "Requests that wait for their turn"),
    [SYS_STATISTICS + LATENCY] = SECONDS("sys.latency", "Recent mean from request to result"),
    [SYS_STATISTICS + LATENCY_MAX] = SECONDS("sys.latency_max", "Longest from request to result"),
    [SYS_STATISTICS + COUNT_OVERRUNS] = COUNTER("sys.overruns", "Turns of polls and tasks skipped"),
    [SYS_STATISTICS + COUNT_DROPPED] = COUNTER("sys.dropped", "Array blocks dropped"),
    [SYS_LANE + COUNT_REQUESTS] = COUNTER("sys.lane.requests", "Requests of all on its lane"),
    [SYS_LANE + COUNT_ERRORS] = COUNTER("sys.lane.errors", "Errors of all on its lane"),
    [SYS_LANE + COUNT_TIMEOUTS] = COUNTER("sys.lane.timeouts", "Timeouts of all on its lane"),
    [SYS_LANE + COUNT_RECONNECTS] = COUNTER("sys.lane.reconnects", "Reconnects of all on its lane"),
    [SYS_LANE + QUEUE_DEPTH] = COUNTER("sys.lane.queue_depth", "Requests that wait on its lane"),
    [SYS_LANE + LATENCY] = SECONDS("sys.lane.latency", "Recent mean latency on its lane"),
    [SYS_LANE + LATENCY_MAX] = SECONDS("sys.lane.latency_max", "Longest latency on its lane"),
};

static hwt_status write_enabled(hwt_channel *channel, hwt_value value, hwt_error *error)
{
    (void)error;
    system_publish(channel, value);
    return HWT_OK;
}

static hwt_status write_log_level(hwt_channel *channel, hwt_value value, hwt_error *error)
{
    (void)error;
    pthread_mutex_lock(&channel->device->tree->state_lock);
    atomic_store(&channel->device->log_level, (unsigned)value.u + HWT_LOG_CRITICAL);
    system_publish(channel, value);
    pthread_mutex_unlock(&channel->device->tree->state_lock);
    return HWT_OK;
}

void system_equip(struct channel_kind *kind, enum system_row row)
{
    kind->is_command = row == SYS_STATE || row == SYS_MESSAGE;
    kind->is_statistic = row >= SYS_STATISTICS;
    kind->write_in_core = row == SYS_ENABLED ? write_enabled : row == SYS_LOG_LEVEL ? write_log_level : NULL;
}

static void prime(hwt_channel *channels, enum system_row from, enum system_row to)
{
    for (enum system_row row = from; row < to; row++) {
        system_publish(&channels[row], channel_peek(&channels[row]).value);
    }
}

void system_prime_machine(struct machine *machine, bool enabled)
{
    prime(machine->channels, SYS_STATE, MACHINE_ROWS);
    system_publish(&machine->channels[SYS_ENABLED], hwt_bool(enabled));
}

void system_prime(hwt_device *device)
{
    const char *version = device->driver ? device->driver->version : NULL;
    prime(device->machine.channels, MACHINE_ROWS, device->shares_lane ? SYS_COUNT : SYS_LANE);
    system_prime_machine(&device->machine, device->options.enabled);
    system_publish(system_channel(device, SYS_DRIVER_VERSION), hwt_string(version ? version : hwt_version()));
    system_publish(system_channel(device, SYS_LOG_LEVEL), hwt_enum(atomic_load(&device->log_level) - HWT_LOG_CRITICAL));
}

void system_publish(hwt_channel *channel, hwt_value value)
{
    publish_direct(channel, value, NULL);
}

void system_publish_state(hwt_channel *channels, hwt_state state, hwt_severity severity, const char *reason)
{
    /* The reason first, so that whoever sees the state can read it. */
    system_publish(&channels[SYS_REASON], hwt_string(reason));
    publish_direct(&channels[SYS_STATE], hwt_enum(state), &(struct alarm){severity, HWT_BAD_STATE, reason});
}

void system_publish_reply(hwt_channel *channel, const char *line, hwt_status status)
{
    publish_direct(channel, hwt_string(line),
                   &(struct alarm){status == HWT_OK ? HWT_NO_ALARM : HWT_MINOR, status, NULL});
}
