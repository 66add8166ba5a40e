/* The channels that the core gives every device: `state`, and those under `sys`. */
#ifndef HWT_CHANNEL_SYSTEM_H
#define HWT_CHANNEL_SYSTEM_H

#include "channel/channel.h"
#include "tree.h"

enum system_row {
    SYS_STATE,
    SYS_REASON,
    SYS_MODEL, /* these four in the order of hwt_identity */
    SYS_SERIAL,
    SYS_HARDWARE_REVISION,
    SYS_FIRMWARE_VERSION,
    SYS_DRIVER_VERSION,
    SYS_DROPPED,
    SYS_COUNT,
};

extern const hwt_channel_def system_rows[SYS_COUNT];

static inline hwt_channel *system_channel(const hwt_device *device, enum system_row row)
{
    return &device->system[row];
}

/* Load time: the first values. */
void system_prime(hwt_device *device);
void system_set(hwt_device *device, enum system_row row, hwt_value value);
void system_set_state(hwt_device *device, hwt_state state, const char *reason);
/* Adds one to a counter. Call it inside the device's lane. */
void system_count(hwt_device *device, enum system_row row);

#endif
