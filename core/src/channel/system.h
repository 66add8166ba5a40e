/* The channels that the core gives every device, and every group with a state: `state` and those under `sys`. */
#ifndef HWT_CHANNEL_SYSTEM_H
#define HWT_CHANNEL_SYSTEM_H

#include "channel/channel.h"
#include "tree.h"

enum { HISTORY_LENGTH = 2047 };

enum system_row {
    SYS_STATE,
    SYS_REASON,
    SYS_HISTORY,
    SYS_ENABLED,
    SYS_MESSAGE,
    SYS_REPLY,
    MACHINE_ROWS,             /* a group has only those above */
    SYS_MODEL = MACHINE_ROWS, /* these four in the order of hwt_identity */
    SYS_SERIAL,
    SYS_HARDWARE_REVISION,
    SYS_FIRMWARE_VERSION,
    SYS_DRIVER_VERSION,
    SYS_LOG_LEVEL,
    SYS_STATISTICS,                         /* by enum statistic */
    SYS_LANE = SYS_STATISTICS + STATISTICS, /* only on a device that shares its lane; likewise */
    SYS_COUNT = SYS_LANE + LANE_STATISTICS,
};

extern const hwt_channel_def system_rows[SYS_COUNT];
/* Load time: says how the core serves the channels of one row. */
void system_equip(struct channel_kind *kind, enum system_row row);
/* Load time: the first values of a machine's channels, and of the device's others. */
void system_prime_machine(struct machine *machine, bool enabled);
void system_prime(hwt_device *device);

static inline hwt_channel *system_channel(const hwt_device *device, enum system_row row)
{
    return &device->machine.channels[row];
}

void system_publish(hwt_channel *channel, hwt_value value);
void system_publish_state(hwt_channel *channels, hwt_state state, hwt_severity severity, const char *reason);
void system_publish_reply(hwt_channel *channel, const char *line, hwt_status status);

#endif
