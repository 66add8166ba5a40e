/* A device that needs the interface `pigeonhole`. */
#include "pigeonhole.h"

static const hwt_interface pigeonhole = {.size = sizeof pigeonhole, .name = PIGEONHOLE_NAME, .version = 1};

static hwt_status read_position(hwt_io *io, hwt_value *out)
{
    const hwt_binding *binding = NULL;
    HWT_TRY(hwt_io_binding(io, &pigeonhole, &binding));
    return ((const pigeonhole_ops *)binding->ops)->look(io, &out->i);
}

static hwt_status write_position(hwt_io *io, hwt_value *value)
{
    const hwt_binding *binding = NULL;
    HWT_TRY(hwt_io_binding(io, &pigeonhole, &binding));
    return ((const pigeonhole_ops *)binding->ops)->put(io, value->i);
}

static const hwt_channel_def channels[] = {
    {"position", .type = HWT_INT, .read = read_position, .write = write_position},
};

HWT_DRIVER(.name = "dial", .summary = "A number in a pigeonhole", .needs = &pigeonhole, HWT_CHANNELS(channels));
