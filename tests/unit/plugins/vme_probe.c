#include "board_operations.h"

#include <hwtree/vme.h>

/* Adds "modifier BANK OFFSET MODIFIER", a read of one word. */
static hwt_status operate(hwt_io *io, const char *word, const unsigned long *numbers, char outcome[256])
{
    uint16_t data = 0;
    if (strcmp(word, "modifier") != 0) {
        return operate_board(io, word, numbers, outcome);
    }
    HWT_TRY(hwt_vme_transfer(io, &(hwt_regs_access){(unsigned)numbers[0], numbers[1], 2, false, 1, &data},
                             (unsigned)numbers[2]));
    snprintf(outcome, 256, "%X", data);
    return HWT_OK;
}

static const hwt_channel_def channels[] = {OPERATION_ROW};

HWT_DRIVER(.name = "vme_probe", .needs = HWT_VME, HWT_CHANNELS(channels), .state_size = sizeof(struct state),
           .interrupt = count_interrupt);
