/* A faulty driver. While the file `gate` exists, its read hangs in a wait that hwtree cannot see. */
#include <hwtree/driver.h>
#include <unistd.h>

struct settings {
    const char *gate;
};

static const hwt_key_def keys[] = {{HWT_KEY(struct settings, gate), .required = true, .is_path = true}};

static hwt_status read_value(hwt_io *io, hwt_value *out)
{
    const char *gate = ((const struct settings *)hwt_io_settings(io))->gate;
    if (access(gate, F_OK) == 0) {
        hwt_log(io, HWT_LOG_WARNING, "hanging");
    }
    while (access(gate, F_OK) == 0) {
        usleep(1000);
    }
    out->b = true;
    return HWT_OK;
}

static const hwt_channel_def channels[] = {{"value", .type = HWT_BOOL, .read = read_value}};

HWT_DRIVER(.name = "stuck", .summary = "Hangs on demand", .flags = HWT_SOFTWARE,
           .settings = HWT_SETTINGS(struct settings, keys), HWT_CHANNELS(channels));
