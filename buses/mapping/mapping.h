/* Registers in a file that can be mapped. All calls run in the lane, and what they open closes with the device. */
#ifndef MAPPING_MAPPING_H
#define MAPPING_MAPPING_H

#include <hwtree/regs.h>

struct mapped_file {
    int fd;
    const char *path;
};

hwt_status mapping_open(hwt_io *io, const char *path, struct mapped_file *file);
/* `offset` need not begin a page. */
hwt_status mapping_add(hwt_io *io, const struct mapped_file *file, uint64_t offset, uint64_t size,
                       volatile uint8_t **first);
/* Makes one cycle of the exact width for each element. `first` is offset 0 of the access's bank. */
void mapping_transfer(volatile uint8_t *first, const hwt_regs_access *access, bool is_big_endian);
/* Has the kernel read one byte, so that where nothing answers the result is HWT_BUS_ERROR, and not a signal. */
hwt_status mapping_probe(hwt_io *io, const volatile uint8_t *byte);

#endif
