#include <hwtree/stream.h>

static hwt_status read_pressure(hwt_io *io, hwt_value *out)
{
    return hwt_stream_query(io, "PR1", "%lf", &out->f);
}

static const hwt_channel_def channels[] = {
    {"pressure", .type = HWT_FLOAT, .unit = "mbar", .read = read_pressure},
};

HWT_DRIVER(.name = "gauge", .summary = "Vacuum gauge", .needs = HWT_STREAM, HWT_CHANNELS(channels));
