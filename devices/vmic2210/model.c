#include <hwtree/regs_model.h>

enum { BITS, WORDS, ENABLE, WRITES };

struct settings {
    uint64_t closed;
    uint64_t stuck_open;
};

struct board {
    uint8_t bytes[0x20];
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, closed), .help = "a bit for each relay that is closed at start"},
    {HWT_KEY(struct settings, stuck_open), .help = "a bit for each relay that cannot close"},
};

static const hwt_channel_def channels[] = {
    [BITS] = {"ch#", 64, .type = HWT_BOOL, .description = "The contact is closed"},
    [WORDS] = {"word#", 2, .type = HWT_UINT, .bits = 32, .description = "Contacts 32n to 32n+31"},
    [ENABLE] = {"output_enable", .type = HWT_BOOL, .description = "The board drives its relays"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Writes that reached an output"},
};

static void move_relays(hwt_model *model)
{
    const struct settings *settings = hwt_model_settings(model);
    uint8_t *bytes = ((struct board *)hwt_model_state(model))->bytes;
    const bool enabled = bytes[2] >> 5 == 7;
    uint64_t contacts = 0;
    for (unsigned i = 0; i < 8; i++) {
        bytes[0x18 + i] = bytes[0x10 + i] & (uint8_t) ~(settings->stuck_open >> 8 * (7 - i));
        contacts = contacts << 8 | (enabled ? bytes[0x18 + i] : 0);
    }
    for (unsigned i = 0; i < 64; i++) {
        hwt_model_set(model, BITS, i, hwt_bool(contacts >> i & 1));
    }
    hwt_model_set(model, WORDS, 0, hwt_uint(contacts & UINT32_MAX));
    hwt_model_set(model, WORDS, 1, hwt_uint(contacts >> 32));
    hwt_model_set(model, ENABLE, 0, hwt_bool(enabled));
}

static void power_up(hwt_model *model, bool in_service)
{
    uint8_t *bytes = ((struct board *)hwt_model_state(model))->bytes;
    const uint64_t closed = in_service ? ((const struct settings *)hwt_model_settings(model))->closed : 0;
    bytes[0] = 0x1B;
    bytes[2] = in_service ? 0xE0 : 0;
    hwt_store_big_endian(&bytes[0x10], 4, (uint32_t)(closed >> 32));
    hwt_store_big_endian(&bytes[0x14], 4, (uint32_t)closed);
    move_relays(model);
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    if (bank != 0 || offset >= 0x20) {
        return false;
    }
    *value = hwt_load_big_endian(&((struct board *)hwt_model_state(model))->bytes[offset], width);
    return true;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    if (bank == 0 && (offset / 2 == 1 || offset / 8 == 2)) {
        hwt_store_big_endian(&((struct board *)hwt_model_state(model))->bytes[offset], width, value);
        hwt_model_count(model, WRITES);
        move_relays(model);
    }
    return bank == 0 && offset < 0x20;
}

static const hwt_regs_face face = {read_register, write_register};

HWT_MODEL(.name = "vmic2210", .summary = "A 2210 and its contacts", .settings = HWT_SETTINGS(struct settings, keys),
          HWT_CHANNELS(channels), .state_size = sizeof(struct board), HWT_REGS_FACE(face), .power_up = power_up,
          .example = "banks = ( { space = \"A16\"; base = 0; size = 0x20; } );");
