#include <hwtree/regs_model.h>

enum { BITS, WORDS };

struct board {
    uint32_t control;
    uint32_t interrupt;
    uint64_t inputs;
    uint64_t changes;
    uint32_t debounce[64];
    unsigned ticks;
};

static const hwt_channel_def channels[] = {
    [BITS] = {"ch#", 64, .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "Level at the input"},
    [WORDS] = {"word#", 4, .type = HWT_UINT, .flags = HWT_SETTABLE, .bits = 16, .description = "Inputs 16n to 16n+15"},
};

static void sense(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    bool interrupts = false;
    for (unsigned i = 0; i < 64; i++) {
        const uint64_t bit = UINT64_C(1) << i;
        const bool level = hwt_model_get(model, BITS, i).b;
        if (level != ((board->inputs & bit) != 0)) {
            board->inputs ^= bit;
            board->changes |= bit;
            interrupts = interrupts || board->debounce[i] >> (level ? 15 : 14) & 1;
        }
    }
    for (unsigned i = 0; i < 4; i++) {
        hwt_model_set(model, WORDS, i, hwt_uint(board->inputs >> 16 * i & 0xFFFF));
    }
    if (interrupts && board->interrupt >> 8) {
        hwt_model_interrupt(model, board->interrupt >> 8, board->interrupt & 0xFF);
    }
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    const uint64_t word = hwt_model_get(model, WORDS, index).u;
    for (unsigned i = 0; row == WORDS && i < 16; i++) {
        hwt_model_set(model, BITS, 16 * index + i, hwt_bool(word >> i & 1));
    }
    sense(model);
}

static void tick(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    for (unsigned i = 0; i < 64; i++) {
        if (!hwt_model_is_set(model, BITS, i) && !hwt_model_is_set(model, WORDS, i / 16)) {
            hwt_model_set(model, BITS, i, hwt_bool(board->ticks / (5 + i * 7 % 31) % 2));
        }
    }
    board->ticks++;
    sense(model);
}

static void power_up(hwt_model *model, bool in_service)
{
    struct board *board = hwt_model_state(model);
    board->control = in_service ? 0xC000 : 0;
    sense(model);
    board->changes = 0;
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    struct board *board = hwt_model_state(model);
    const uint32_t head[] = {0x3800, board->control, 0x0CBA, board->interrupt};
    const bool testing = !(board->control & 0x4000);
    if (bank != 0 || width != 2) {
        return false;
    }
    *value = 0;
    if (offset < 0x08) {
        *value = head[offset / 2];
    } else if (offset < 0x10) {
        *value = testing ? 0 : board->inputs >> 8 * (0x0E - offset) & 0xFFFF;
    } else if (offset < 0x18) {
        const uint64_t shift = 8 * (0x16 - offset);
        *value = board->changes >> shift & 0xFFFF;
        board->changes &= ~(UINT64_C(0xFFFF) << shift);
    } else if (offset >= 0x20 && offset < 0xA0) {
        *value = board->debounce[(offset - 0x20) / 2];
    }
    return true;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    struct board *board = hwt_model_state(model);
    if (bank != 0 || width != 2) {
        return false;
    }
    if (offset == 0x02) {
        board->control = value;
    } else if (offset == 0x06) {
        board->interrupt = value;
    } else if (offset >= 0x20 && offset < 0xA0) {
        board->debounce[(offset - 0x20) / 2] = value;
    }
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

HWT_MODEL(.name = "vmic1182", .summary = "A 1182 whose inputs toggle slowly until they are set", HWT_CHANNELS(channels),
          .state_size = sizeof(struct board), HWT_REGS_FACE(face), .power_up = power_up, .changed = changed,
          .tick = tick, .tick_period = 1,
          .example = "banks = ( { space = \"A24\"; base = 0x40000; size = 0x4000; } );");
