/* What a UIO device has beyond any mappable file: numbered maps, and an interrupt. */
#ifndef MMIO_UIO_H
#define MMIO_UIO_H

#include "mapping.h"

#include <hwtree/memory.h>
#include <stdatomic.h>

enum { UIO_VECTORS = 256 };

struct uio {
    const struct mapped_file *file; /* NULL if it is no UIO device */
    char folder[64];                /* in sysfs */
    bool is_watched;
    atomic_bool vectors[UIO_VECTORS];
};

/* These run in the lane. */
void uio_recognise(struct uio *uio, const struct mapped_file *file);
hwt_status uio_map(hwt_io *io, const struct uio *uio, const hwt_memory_bank *bank, volatile uint8_t **first);
/* HWT_UNSUPPORTED if the device has no interrupt. */
hwt_status uio_enable(hwt_io *io, struct uio *uio, unsigned vector);

#endif
