/* The elements of an access, whatever their width. */
#ifndef HWT_REGS_ELEMENT_H
#define HWT_REGS_ELEMENT_H

#include <hwtree/regs.h>

union element {
    uint8_t byte;
    uint16_t word;
    uint32_t longword;
};

static inline uint32_t element_get(const hwt_regs_access *access, size_t index)
{
    const void *data = access->data;
    return access->width == 1   ? ((const uint8_t *)data)[index]
           : access->width == 2 ? ((const uint16_t *)data)[index]
                                : ((const uint32_t *)data)[index];
}

static inline void element_set(const hwt_regs_access *access, size_t index, uint32_t value)
{
    if (access->width == 1) {
        ((uint8_t *)access->data)[index] = (uint8_t)value;
    } else if (access->width == 2) {
        ((uint16_t *)access->data)[index] = (uint16_t)value;
    } else {
        ((uint32_t *)access->data)[index] = value;
    }
}

#endif
