#include "element.h"

#include <hwtree/regs_model.h>
#include <string.h>
#include <time.h>

static void disturb(const hwt_model *model, const hwt_regs_access *access)
{
    const hwt_fault fault = hwt_model_fault(model);
    if (fault == HWT_FAULT_GARBLE && !access->write) {
        memset(access->data, 0x5A, access->count * access->width);
    }
    if (fault == HWT_FAULT_SLOW) {
        /* A board that is late to acknowledge holds the whole bus, and so does this. */
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}

bool hwt_regs_model_access(hwt_model *model, const hwt_regs_access *access)
{
    const hwt_regs_face *face = hwt_model_face(model, "regs");
    if (!face || hwt_model_fault(model) == HWT_FAULT_MUTE) {
        return false;
    }
    for (size_t i = 0; i < access->count; i++) {
        const uint64_t offset = access->offset + i * access->width;
        uint32_t value = access->write ? element_get(access, i) : 0;
        if (access->write ? !face->write(model, access->bank, offset, access->width, value)
                          : !face->read(model, access->bank, offset, access->width, &value)) {
            return false;
        }
        if (!access->write) {
            element_set(access, i, value);
        }
    }
    disturb(model, access);
    return true;
}

hwt_status hwt_regs_twin_access(hwt_io *io, const hwt_model *twin, hwt_model *board, const hwt_regs_access *access)
{
    if (hwt_model_fault(twin) == HWT_FAULT_MUTE) {
        return hwt_fail(io, HWT_DISCONNECTED, "muted in simulation");
    }
    if (!board || !hwt_regs_model_access(board, access)) {
        return HWT_BUS_ERROR;
    }
    disturb(twin, access);
    return HWT_OK;
}

uint32_t hwt_load_big_endian(const uint8_t *bytes, unsigned width)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < width; i++) {
        value = value << 8 | bytes[i];
    }
    return value;
}

void hwt_store_big_endian(uint8_t *bytes, unsigned width, uint32_t value)
{
    for (unsigned i = width; i-- > 0; value >>= 8) {
        bytes[i] = (uint8_t)value;
    }
}
