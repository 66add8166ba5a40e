/* On the host, with two modules. */
#include "flashable.h"

static const hwt_flash_def flash = {write_image, HWT_WORDS("fpga", "dsp"), HWT_WORDS("jtag", "spi"),
                                    .max_size = 1 << 20};

HWT_DRIVER(.name = "flashable", .flags = HWT_SOFTWARE, FLASHABLE_BOARD, .flash = &flash);
