#include "channel/system.h"
#include "base/names.h"
#include "channel/publish.h"

const hwt_channel_def system_rows[SYS_COUNT] = {
    [SYS_STATE] = {"state", .type = HWT_ENUM, .labels = state_names, .description = "State of the device"},
    [SYS_REASON] = {"sys.reason", .type = HWT_STRING, .length = 511, .description = "Why it is in this state"},
    [SYS_MODEL] = {"sys.model", .type = HWT_STRING, .description = "Model, as the hardware reports it"},
    [SYS_SERIAL] = {"sys.serial", .type = HWT_STRING, .description = "Serial number"},
    [SYS_HARDWARE_REVISION] = {"sys.hardware_revision", .type = HWT_STRING, .description = "Hardware revision"},
    [SYS_FIRMWARE_VERSION] = {"sys.firmware_version", .type = HWT_STRING, .description = "Firmware version"},
    [SYS_DRIVER_VERSION] = {"sys.driver_version", .type = HWT_STRING, .description = "Version of the driver"},
    [SYS_DROPPED] = {"sys.dropped", .type = HWT_UINT, .description = "Array blocks dropped"},
};

void system_prime(hwt_device *device)
{
    for (enum system_row row = 0; row < SYS_COUNT; row++) {
        system_set(device, row, channel_peek(system_channel(device, row)).value);
    }
    const char *version = device->driver ? device->driver->version : NULL;
    system_set(device, SYS_DRIVER_VERSION, hwt_string(version ? version : hwt_version()));
}

void system_set(hwt_device *device, enum system_row row, hwt_value value)
{
    publish_direct(system_channel(device, row), value, NULL);
}

void system_set_state(hwt_device *device, hwt_state state, const char *reason)
{
    /* The reason first, so that whoever sees the state can read it. */
    const struct alarm alarm = {state >= HWT_STATE_ERROR ? HWT_MAJOR : HWT_NO_ALARM, HWT_BAD_STATE, reason};
    system_set(device, SYS_REASON, hwt_string(reason));
    publish_direct(system_channel(device, SYS_STATE), hwt_enum(state), &alarm);
}

void system_count(hwt_device *device, enum system_row row)
{
    system_set(device, row, hwt_uint(atomic_load(&system_channel(device, row)->bits) + 1));
}
