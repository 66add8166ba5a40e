#include "scheduled.h"

#include <hwtree/regs.h>

HWT_DRIVER(.name = "scheduled_board", .needs = HWT_REGS, HWT_CHANNELS(channels), .state_size = 64);
