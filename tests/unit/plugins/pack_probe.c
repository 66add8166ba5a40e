#include "board_operations.h"

#include <hwtree/ipack.h>

static hwt_status operate(hwt_io *io, const char *word, const unsigned long *numbers, char outcome[256])
{
    hwt_ipack_id id;
    if (strcmp(word, "expect") == 0) {
        return hwt_ipack_expect(io, (uint32_t)numbers[0], (unsigned)numbers[1]);
    }
    if (strcmp(word, "identify") != 0) {
        return operate_board(io, word, numbers, outcome);
    }
    HWT_TRY(hwt_ipack_identify(io, &id));
    snprintf(outcome, 256, "%u %X %X %X", id.format, id.maker, id.model, id.revision);
    return HWT_OK;
}

static const hwt_channel_def channels[] = {OPERATION_ROW};

HWT_DRIVER(.name = "pack_probe", .needs = HWT_IPACK, HWT_CHANNELS(channels), .state_size = sizeof(struct state),
           .interrupt = count_interrupt, .interrupt_lines = 2);
