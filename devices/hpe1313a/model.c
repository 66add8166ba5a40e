#include <hwtree/regs_model.h>
#include <hwtree/vme.h>
#include <math.h>
#include <string.h>

enum { INPUTS, SCANNING };

static const double full_scale = 16;

struct settings {
    bool half_fitted;
};

struct board {
    bool window_on;
    uint32_t window;
    uint8_t table[64 * 4];
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, half_fitted), .fallback = "false", .help = "play the 32-channel version"},
};

static const hwt_channel_def channels[] = {
    [INPUTS] = {"ch#", 64, .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "V", .precision = 5,
                .description = "Voltage at the input"},
    [SCANNING] = {"scanning", .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "The scan is running"},
};

static void convert(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    for (unsigned i = 0; i < 64; i++) {
        const double input = hwt_model_input(model, INPUTS, i, (double)(i % 16) * 0.5 + 0.5, 0.05);
        const float reading = fabs(input) > full_scale ? (float)copysign(INFINITY, input) : (float)input;
        uint32_t bits = 0x7FFFFFFF;
        if (hwt_model_get(model, SCANNING, 0).b) {
            memcpy(&bits, &reading, sizeof bits);
        }
        hwt_store_big_endian(&board->table[4 * i], 4, bits);
    }
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    (void)row;
    (void)index;
    convert(model);
}

static uint32_t jumpered_window(const hwt_model *model)
{
    return (uint32_t)(hwt_vme_bank_of(hwt_model_place(model), 1)->base >> 18 << 10);
}

static void power_up(hwt_model *model, bool in_service)
{
    struct board *board = hwt_model_state(model);
    board->window_on = in_service;
    board->window = in_service ? jumpered_window(model) : 0;
    hwt_model_set(model, SCANNING, 0, hwt_bool(in_service));
    convert(model);
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    const struct board *board = hwt_model_state(model);
    const bool half_fitted = ((const struct settings *)hwt_model_settings(model))->half_fitted;
    if (bank == 1) {
        *value = offset < sizeof board->table ? hwt_load_big_endian(&board->table[offset], width) : 0;
        return width == 2 && board->window_on && board->window == jumpered_window(model);
    }
    const uint32_t status = (board->window_on ? 0x8000 : 0) | (half_fitted ? 0 : 0x0800) | 0x40CD;
    const uint32_t registers[] = {0x4FFF, 0x51C4, status, board->window};
    *value = offset < 8 ? registers[offset / 2] : offset == 0x24 ? 0x05BC : 0;
    return width == 2;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    struct board *board = hwt_model_state(model);
    if (bank != 0 || width != 2) {
        return false;
    }
    if (offset == 4) {
        board->window_on = value >> 15;
    } else if (offset == 6) {
        board->window = value >> 10 << 10;
    }
    /* The opcodes are not public, so any write beyond the configuration registers starts the scan. */
    if (offset >= 8 || (offset == 4 && value & 1)) {
        hwt_model_set(model, SCANNING, 0, hwt_bool(offset >= 8));
        convert(model);
    }
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

static const hwt_pairing pairings[] = {{"ch#", .min = -16, .max = 16, .tolerance = 2e-6}};

HWT_MODEL(.name = "hpe1313a", .summary = "An E1313A with a range of 16 V", HWT_CHANNELS(channels),
          .settings = HWT_SETTINGS(struct settings, keys), .state_size = sizeof(struct board), HWT_REGS_FACE(face),
          .power_up = power_up, .changed = changed, .tick = convert, .tick_period = 0.25,
          .pairings = HWT_TABLE(pairings),
          .example = "banks = ( { space = \"A16\"; base = 0xC000; size = 0x40; }, { space = \"A24\"; base = 0x40000; "
                     "size = 0x40000; } );");
