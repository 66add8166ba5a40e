/* Asks over a stream for the name of its one channel. */
#include <hwtree/discovery.h>
#include <hwtree/stream.h>

static hwt_status read_value(hwt_io *io, hwt_value *out)
{
    return hwt_stream_query(io, "VALUE?", "%lf", &out->f);
}

static hwt_status open_link(hwt_io *io)
{
    char name[32];
    HWT_TRY(hwt_stream_query(io, "NAME?", "%31s", name));
    const hwt_channel_def rows[] = {{name, .type = HWT_FLOAT, .read = read_value}};
    return hwt_declare(io, &(hwt_discovery){.channels = HWT_TABLE(rows)});
}

HWT_DRIVER(.name = "growing_link", .flags = HWT_DESCRIBES_ITSELF, .needs = HWT_STREAM, .open = open_link);
