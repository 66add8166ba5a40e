/* On a shared bus, with one module. Each step of a flash uses the bus. */
#include "flashable.h"

#include <hwtree/stream.h>

static hwt_status write_over_bus(hwt_io *io, const hwt_flash_image *image)
{
    HWT_TRY(hwt_stream_send(io, "DATA"));
    return write_image(io, image);
}

static const hwt_flash_def flash = {.write = write_over_bus};

HWT_DRIVER(.name = "flashable_meter", .needs = HWT_STREAM, FLASHABLE_BOARD, .flash = &flash);
