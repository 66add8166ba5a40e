/* "read BANK OFFSET WIDTH COUNT", "write BANK OFFSET WIDTH VALUE", "irq LINE" and "interrupts". */
#ifndef TEST_BOARD_OPERATIONS_H
#define TEST_BOARD_OPERATIONS_H

#include "operations.h"

#include <hwtree/regs.h>

static hwt_status read_registers(hwt_io *io, const unsigned long *n, char outcome[256])
{
    union {
        uint8_t bytes[1024];
        uint16_t words[512];
        uint32_t longs[256];
    } data = {{0}};
    const size_t last = n[3] - 1;
    HWT_TRY(hwt_regs_read_block(io, (unsigned)n[0], n[1], (unsigned)n[2], &data, n[3]));
    snprintf(outcome, 256, "%X", n[2] == 1 ? data.bytes[last] : n[2] == 2 ? data.words[last] : data.longs[last]);
    return HWT_OK;
}

static hwt_status operate_board(hwt_io *io, const char *word, const unsigned long *n, char outcome[256])
{
    const struct state *state = hwt_io_state(io);
    const unsigned bank = (unsigned)n[0];
    hwt_irq irq;
    if (strcmp(word, "write") == 0) {
        return n[2] == 1   ? hwt_regs_write8(io, bank, n[1], (uint8_t)n[3])
               : n[2] == 2 ? hwt_regs_write16(io, bank, n[1], (uint16_t)n[3])
                           : hwt_regs_write32(io, bank, n[1], (uint32_t)n[3]);
    }
    if (strcmp(word, "irq") == 0) {
        HWT_TRY(hwt_regs_enable_interrupt(io, bank, &irq));
        snprintf(outcome, 256, "vector %u level %u", irq.vector, irq.level);
        return HWT_OK;
    }
    if (strcmp(word, "interrupts") == 0) {
        snprintf(outcome, 256, "%u %u", state->interrupts[0], state->interrupts[1]);
        return HWT_OK;
    }
    return read_registers(io, n, outcome);
}

static void count_interrupt(hwt_io *io, unsigned line)
{
    ((struct state *)hwt_io_state(io))->interrupts[line]++;
}

#endif
