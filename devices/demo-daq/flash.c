/* Writing new firmware. */
#include "board.h"

enum { ERASE = 1, BOOT = 2, PAGE = 4096 };

static hwt_status write_image(hwt_io *io, const hwt_flash_image *image)
{
    const size_t done = (size_t)hwt_io_step(io) * PAGE;
    uint32_t version = 0;
    HWT_TRY(hwt_regs_expect(io, 0, ID, 4, BOARD_ID));
    HWT_TRY(done == 0 ? hwt_regs_write32(io, 0, FLASH_COMMAND, ERASE) : HWT_OK);
    if (done < image->size) {
        const size_t count = image->size - done < PAGE ? image->size - done : PAGE;
        HWT_TRY(hwt_regs_write_block(io, 0, FLASH_WINDOW, 1, image->data + done, count));
        hwt_flash_progress(io, (double)(done + count) / (double)image->size);
        return hwt_again(io, 0.02); /* the time that a page takes */
    }
    HWT_TRY(hwt_regs_write32(io, 0, FLASH_COMMAND, BOOT));
    HWT_TRY(hwt_regs_read32(io, 0, FIRMWARE, &version));
    return version ? HWT_OK : hwt_fail(io, HWT_DEVICE_ERROR, "the board does not boot from this image");
}

const hwt_flash_def flash = {.write = write_image, .max_size = 1 << 24};
