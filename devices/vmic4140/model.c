#include <hwtree/regs_model.h>

enum { OUTPUTS, WRITES };

struct jumpers {
    struct {
        double min, max;
    } range;
    int coding;
};

struct board {
    uint32_t control;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct jumpers, range.min), .fallback = "-10", .help = "volts at the lowest code"},
    {HWT_KEY(struct jumpers, range.max), .fallback = "10", .help = "volts one step above the highest code"},
    {HWT_KEY(struct jumpers, coding), .choices = HWT_WORDS("binary", "twos_complement"), .help = "as jumpered"},
};

static const hwt_channel_def channels[] = {
    [OUTPUTS] = {"ch#", 32, .type = HWT_FLOAT, .unit = "V", .precision = 3, .description = "Voltage at the output"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Writes that reached an output"},
};

static void power_up(hwt_model *model, bool in_service)
{
    ((struct board *)hwt_model_state(model))->control = in_service ? 0xC000 : 0;
    for (unsigned i = 0; i < 32; i++) {
        hwt_model_set(model, OUTPUTS, i, hwt_float(0));
    }
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    *value = offset == 0 ? 0x2A00 : offset == 2 ? ((const struct board *)hwt_model_state(model))->control : 0;
    return bank == 0 && width == 2;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    const struct jumpers *jumpers = hwt_model_settings(model);
    if (bank != 0 || width != 2 || offset >= 0x80) {
        return false;
    }
    if (offset == 2) {
        ((struct board *)hwt_model_state(model))->control = value;
    } else if (offset >= 0x40) {
        const double fraction = (double)((value + (jumpers->coding ? 0x800 : 0)) % 0x1000) / 0x1000;
        hwt_model_set(model, OUTPUTS, (unsigned)(offset - 0x40) / 2,
                      hwt_float(jumpers->range.min + fraction * (jumpers->range.max - jumpers->range.min)));
    }
    hwt_model_count(model, WRITES);
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

HWT_MODEL(.name = "vmic4140", .summary = "A 4140, jumpered as the config says",
          .settings = HWT_SETTINGS(struct jumpers, keys), HWT_CHANNELS(channels), .state_size = sizeof(struct board),
          HWT_REGS_FACE(face), .power_up = power_up,
          .example = "banks = ( { space = \"A16\"; base = 0x300; size = 0x80; } );");
