/* Interrupts each millisecond. Until its count is read it repeats the request, and keeps the time of the first. */
#include "../values.h"

#include <hwtree/regs_model.h>

struct board {
    bool is_enabled, is_pending;
    uint32_t count, step;
    hwt_time raised;
};

static void power_up(hwt_model *model, bool in_service)
{
    (void)in_service;
    ((struct board *)hwt_model_state(model))->step = 1 + spoilage();
}

static void tick(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    if (!board->is_enabled) {
        return;
    }
    if (!board->is_pending) {
        board->is_pending = true;
        board->count += board->step;
        board->raised = hwt_now();
    }
    hwt_model_interrupt(model, 0, 0);
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    struct board *board = hwt_model_state(model);
    const uint32_t words[] = {board->is_enabled, board->is_pending, (uint32_t)board->raised,
                              (uint32_t)(board->raised >> 32), board->count};
    if (bank != 0 || width != 4 || offset >= sizeof words) {
        return false;
    }
    *value = words[offset / 4];
    board->is_pending = board->is_pending && offset != 16;
    return true;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    if (bank != 0 || width != 4 || offset != 0) {
        return false;
    }
    ((struct board *)hwt_model_state(model))->is_enabled = value;
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

HWT_MODEL(.name = "bench-board", .state_size = sizeof(struct board), HWT_REGS_FACE(face), .power_up = power_up,
          .tick = tick, .tick_period = 0.001);
