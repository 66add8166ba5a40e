/* Gives each value written itself as its severity, sound or not. */
#include <hwtree/driver.h>

static hwt_status write_severity(hwt_io *io, hwt_value *value)
{
    hwt_alarm(io, (hwt_severity)value->u, HWT_BAD_STATE, "as asked");
    return HWT_OK;
}

static const hwt_channel_def channels[] = {{"severity", .type = HWT_UINT, .write = write_severity}};

HWT_DRIVER(.name = "alarming", .flags = HWT_SOFTWARE, HWT_CHANNELS(channels));
