/* The demonstration digitiser: its registers. */
#include "boot_memory.h"
#include "converters.h"

struct settings {
    bool loopback;
};

struct board {
    uint32_t scratch, vector, directions, outputs;
    struct boot_memory boot;
    struct converters converters;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, loopback), .fallback = "false", .help = "cables lead from ao.ch0 and 1 to ai.ch0 and 1"}};

static const hwt_channel_def channels[] = {
    [SIM_INPUT] = {"ai.ch#", ADCS, .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "V", .precision = 4, .min = -100,
                   .max = 100, .description = "Steady voltage at the input"},
    [SIM_OUTPUT] = {"ao.ch#", DACS, .type = HWT_FLOAT, .unit = "V", .precision = 4, .description = "Output voltage"},
    [SIM_LOOPBACK] = {"loopback", .type = HWT_BOOL, .flags = HWT_SETTABLE,
                      .description = "Outputs 0 and 1 add to inputs 0 and 1"},
    [SIM_PIN] = {"dio.ch#.applied", 4, .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "Level from outside"},
    [SIM_PIN_LEVEL] = {"dio.ch#.level", 4, .type = HWT_BOOL, .description = "Level at the pin"},
    [SIM_WRITES] = {"writes", .type = HWT_UINT, .description = "Writes that reached an output"},
    [SIM_FIRMWARE] = {"firmware", .type = HWT_UINT, .description = "Version in its flash; 0 for none"},
};

static uint32_t pin_levels(hwt_model *model)
{
    const struct board *board = hwt_model_state(model);
    uint32_t levels = 0;
    for (unsigned pin = 0; pin < 4; pin++) {
        const bool level =
            board->directions >> pin & 1 ? board->outputs >> pin & 1 : hwt_model_get(model, SIM_PIN, pin).b;
        hwt_model_set(model, SIM_PIN_LEVEL, pin, hwt_bool(level));
        levels |= (uint32_t)level << pin;
    }
    return levels;
}

static void power_up(hwt_model *model, bool in_service)
{
    converters_power_up(&((struct board *)hwt_model_state(model))->converters);
    converters_advance(model, &((struct board *)hwt_model_state(model))->converters);
    pin_levels(model);
    if (in_service) {
        hwt_model_set(model, SIM_FIRMWARE, 0, hwt_uint(0x010000));
        hwt_model_set(model, SIM_LOOPBACK, 0, hwt_bool(((const struct settings *)hwt_model_settings(model))->loopback));
    }
}

static void tick(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    bool has_work = false;
    converters_advance(model, &board->converters);
    pin_levels(model);
    for (unsigned i = 0; i < ADCS + DACS; i++) {
        has_work = has_work || board->converters.all[i].runs;
    }
    if (has_work && board->vector) {
        hwt_model_interrupt(model, 0, board->vector);
    }
}

static bool read_converter(hwt_model *model, unsigned number, uint64_t offset, uint32_t *value)
{
    struct converters *converters = &((struct board *)hwt_model_state(model))->converters;
    struct converter *converter = &converters->all[number];
    if (offset == 0x00 || offset == 0x10) {
        converters_advance(model, converters);
    } else if (offset == 0x04) {
        converter->latched = converters_next_beat(converters, number) * 1000;
    }
    const uint32_t words[] = {
        converter->runs,
        converter->level,
        (uint32_t)converter->latched,
        (uint32_t)(converter->latched >> 32),
        (uint16_t)(number < ADCS ? converters_sample(model, converters, number) : converter->code),
        (uint32_t)converter->gain,
        (uint32_t)converter->offset,
        converter->is_ac,
        converter->is_grounded};
    *value = words[offset / 4 % HWT_COUNT(words)];
    return offset < sizeof words;
}

static bool write_converter(hwt_model *model, unsigned number, uint64_t offset, uint32_t value)
{
    struct converters *converters = &((struct board *)hwt_model_state(model))->converters;
    struct converter *converter = &converters->all[number];
    switch (offset) {
    case 0x00:
        converter->runs = false;
        if (value) {
            converters_start(converters, number);
        }
        break;
    case 0x10:
        converter->code = (int16_t)value;
        break;
    case 0x14:
    case 0x18:
        *(offset == 0x14 ? &converter->gain : &converter->offset) = (int32_t)value;
        break;
    case 0x1C:
    case 0x20:
        *(offset == 0x1C ? &converter->is_ac : &converter->is_grounded) = value;
        break;
    default:
        return false;
    }
    if (number >= ADCS) {
        hwt_model_count(model, SIM_WRITES);
    }
    return true;
}

static uint32_t *plain_register(struct board *board, uint64_t offset)
{
    uint32_t *const registers[] = {
        [0x10 / 4] = &board->scratch,
        [0x14 / 4] = &board->vector,
        [0x20 / 4] = &board->converters.adc_divider,
        [0x24 / 4] = &board->converters.is_external,
        [0x28 / 4] = &board->converters.quarters,
        [0x2C / 4] = &board->converters.dac_divider,
        [0x30 / 4] = &board->directions,
        [0x34 / 4] = &board->outputs,
    };
    return offset / 4 < HWT_COUNT(registers) ? registers[offset / 4] : NULL;
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    (void)bank;
    struct board *board = hwt_model_state(model);
    const uint32_t identity[] = {'D' << 24 | 'A' << 16 | 'Q' << 8 | '1', 1,
                                 (uint32_t)hwt_model_get(model, SIM_FIRMWARE, 0).u, 1001};
    if (offset >= 0x10000 && offset < 0x50000 && width == 2) {
        struct converter *adc = &board->converters.all[offset / 0x10000 - 1];
        *value = (uint16_t)adc->fifo[adc->first];
        adc->first = (adc->first + (adc->level > 0)) % DEPTH;
        adc->level -= adc->level > 0;
        return true;
    }
    if (offset >= 0x100 && offset < 0x280) {
        return width == 4 && read_converter(model, (unsigned)(offset - 0x100) / 0x40, offset % 0x40, value);
    }
    const uint32_t *plain = offset < sizeof identity ? &identity[offset / 4] : plain_register(board, offset);
    *value = plain ? *plain : pin_levels(model);
    return width == 4 && (plain || offset == 0x38);
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    (void)bank;
    struct board *board = hwt_model_state(model);
    uint32_t *plain = plain_register(board, offset);
    if (offset >= 0x50000 && offset < 0x70000 && width == 2) {
        struct converter *dac = &board->converters.all[offset / 0x10000 - 1];
        if (dac->level < DEPTH) {
            dac->fifo[(dac->first + dac->level++) % DEPTH] = (int16_t)value;
        }
        return true;
    }
    if (offset >= 0x70000 && width == 1) {
        boot_memory_append(&board->boot, (uint8_t)value);
        return true;
    }
    if (offset == 0x40 && width == 4) {
        board->boot = value == 1 ? (struct boot_memory){0} : board->boot;
        hwt_model_set(model, SIM_FIRMWARE, 0, hwt_uint(boot_memory_version(&board->boot)));
        return true;
    }
    converters_advance(model, &board->converters);
    bool is_known = width == 4;
    if (offset >= 0x100 && offset < 0x280) {
        is_known = is_known && write_converter(model, (unsigned)(offset - 0x100) / 0x40, offset % 0x40, value);
    } else if (!plain || (value == 0 && (offset == 0x20 || offset == 0x2C)) || (offset == 0x28 && value - 1 > 7)) {
        is_known = false;
    } else if (is_known) {
        *plain = value;
    }
    if (offset == 0x30 || offset == 0x34) {
        hwt_model_count(model, SIM_WRITES);
    }
    converters_advance(model, &board->converters);
    pin_levels(model);
    return is_known;
}

static const hwt_regs_face face = {read_register, write_register};

static const hwt_pairing pairings[] = {
    {"ai.ch#.*", .first = "sim.loopback=false"},
    {"dio.ch#.value", .counterpart = "dio.ch#.applied"},
    {"dio.ch#.output", .counterpart = "dio.ch#.level", .first = "dio.ch#.direction=out"},
};

HWT_MODEL(.name = "demo-daq", .summary = "Ideal converters with FIFOs, and cables from the outputs to the inputs",
          .settings = HWT_SETTINGS(struct settings, keys), HWT_CHANNELS(channels), .state_size = sizeof(struct board),
          HWT_REGS_FACE(face), .power_up = power_up, .tick = tick, .tick_period = 0.01,
          .pairings = HWT_TABLE(pairings));
