#include <hwtree/regs_model.h>

enum { OUTPUTS, ENABLE, WRITES };

struct jumpers {
    int coding;
    bool delayed_update;
    bool isolation;
};

struct board {
    uint32_t control;
    double loaded[8];
    double converted[8];
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct jumpers, coding), .choices = HWT_WORDS("offset_binary", "twos_complement"), .help = "as jumpered"},
    {HWT_KEY(struct jumpers, delayed_update), .help = "as jumpered"},
    {HWT_KEY(struct jumpers, isolation), .help = "the board has switches in its outputs"},
};

static const hwt_channel_def channels[] = {
    [OUTPUTS] = {"ch#", 8, .type = HWT_FLOAT, .unit = "V", .precision = 4, .description = "Voltage at the output"},
    [ENABLE] = {"output_enable", .type = HWT_BOOL, .description = "The output switches are told to close"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Writes that reached an output"},
};

static void drive(hwt_model *model)
{
    const struct board *board = hwt_model_state(model);
    const bool enabled = board->control & 0x0100;
    const bool cut_off = ((const struct jumpers *)hwt_model_settings(model))->isolation && !enabled;
    for (unsigned i = 0; i < 8; i++) {
        hwt_model_set(model, OUTPUTS, i, hwt_float(cut_off ? 0 : board->converted[i]));
    }
    hwt_model_set(model, ENABLE, 0, hwt_bool(enabled));
}

static void power_up(hwt_model *model, bool in_service)
{
    ((struct board *)hwt_model_state(model))->control = in_service ? 0x4100 : 0;
    drive(model);
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    *value = offset < 0x10 ? 0xFFFF : ((const struct board *)hwt_model_state(model))->control;
    return bank == 0 && width == 2 && offset < 0x20;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    const struct jumpers *jumpers = hwt_model_settings(model);
    struct board *board = hwt_model_state(model);
    if (bank != 0 || width != 2 || offset >= 0x20) {
        return false;
    }
    const bool is_data = offset < 0x10;
    if (is_data || value & 0x0200 || (value ^ board->control) & 0x0100) {
        hwt_model_count(model, WRITES);
    }
    if (is_data) {
        board->loaded[offset / 2] = -10 + 20.0 * (jumpers->coding ? value ^ 0x8000 : value) / 65536;
    } else {
        board->control = value & ~0x0200U;
    }
    for (unsigned i = 0; i < 8 && (!jumpers->delayed_update || (!is_data && value & 0x0200)); i++) {
        board->converted[i] = board->loaded[i];
    }
    drive(model);
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

static const hwt_pairing pairings[] = {{"ch#", .min = -10, .max = 10, .tolerance = 10.0 / 65536}};

HWT_MODEL(.name = "vmic4116", .summary = "A 4116, jumpered as the config says",
          .settings = HWT_SETTINGS(struct jumpers, keys), HWT_CHANNELS(channels), .state_size = sizeof(struct board),
          HWT_REGS_FACE(face), .power_up = power_up, .pairings = HWT_TABLE(pairings),
          .example = "banks = ( { space = \"A16\"; base = 0x400; size = 0x20; } );");
