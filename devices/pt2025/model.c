#include <hwtree/stream_model.h>
#include <math.h>
#include <stdlib.h>

enum { FIELD, SIGNAL, STREAMING, COMMAND, WRITES, DISPLAY, COARSE, FIRST_PLAIN };

static const double megahertz_per_tesla = 42.57608;

struct meter {
    bool remote, in_tesla;
    long dac;
};

static const hwt_channel_def channels[] = {
    [FIELD] = {"field", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "T", .precision = 7,
               .description = "Flux density at the probe"},
    [SIGNAL] = {"lock", .type = HWT_ENUM, .flags = HWT_SETTABLE, .labels = HWT_WORDS("locked", "signal", "no_signal"),
                .description = "What the probe sees"},
    [STREAMING] = {"streaming", .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "Sends readings unasked"},
    [COMMAND] = {"command", .type = HWT_STRING, .description = "Last setting obeyed"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Settings obeyed"},
    [DISPLAY] = {"display", .type = HWT_ENUM, .labels = HWT_WORDS("MHz", "tesla"), .description = "Unit shown"},
    [COARSE] = {"coarse", .type = HWT_UINT, .bits = 12, .description = "Coarse frequency DAC"},
    /* These only hold what the command with that letter gave. */
    {"mode", .type = HWT_ENUM, .labels = HWT_WORDS("manual", "automatic"), .description = "Tuning", .data = "A"},
    {"polarity", .type = HWT_ENUM, .labels = HWT_WORDS("negative", "positive"), .description = "Sense of the field",
     .data = "F"},
    {"probe", .type = HWT_ENUM, .labels = HWT_WORDS("A", "B", "C", "D", "E", "F", "G", "H"),
     .description = "Multiplexer channel", .data = "P"},
    {"fast", .type = HWT_BOOL, .description = "Fast display", .data = "V"},
    {"search.speed", .type = HWT_UINT, .min = 1, .max = 6, .description = "Speed of a search", .data = "O"},
    {"search.probes", .type = HWT_UINT, .min = 1, .max = 8, .description = "Channels in a search", .data = "X"},
};

static void show_settings(hwt_model *model)
{
    const struct meter *meter = hwt_model_state(model);
    hwt_model_set(model, DISPLAY, 0, hwt_enum(meter->in_tesla));
    hwt_model_set(model, COARSE, 0, hwt_uint((uint64_t)meter->dac));
}

static void hold_setting(hwt_model *model, const char *text)
{
    const uint64_t number = *text == 'P' ? (uint64_t)(text[1] - 'A') % 8 : strtoul(text + 1, NULL, 10);
    for (unsigned row = FIRST_PLAIN; row < HWT_COUNT(channels); row++) {
        const hwt_type type = channels[row].type;
        if (*text == *(const char *)channels[row].data) {
            hwt_model_set(model, row, 0, type == HWT_BOOL ? hwt_bool(number) : (hwt_value){type, .u = number});
        }
    }
}

static void power_up(hwt_model *model, bool in_service)
{
    *(struct meter *)hwt_model_state(model) = (struct meter){.in_tesla = true, .dac = in_service ? 0x800 : 0};
    show_settings(model);
}

static void tell_reading(hwt_model *model)
{
    const bool in_tesla = ((const struct meter *)hwt_model_state(model))->in_tesla;
    const double tesla = fabs(hwt_model_input(model, FIELD, 0, 1.05, 0.00002));
    hwt_model_reply(model, "%c%09.6f%c\r\n", "LSN"[hwt_model_get(model, SIGNAL, 0).u],
                    in_tesla ? tesla : tesla * megahertz_per_tesla, in_tesla ? 'T' : 'F');
}

static void tick(hwt_model *model)
{
    if (hwt_model_get(model, STREAMING, 0).b) {
        tell_reading(model);
    }
}

static void command(hwt_model *model, const char *text)
{
    struct meter *meter = hwt_model_state(model);
    if (*text == '\x05') {
        tell_reading(model);
    } else if (*text == 'S') {
        tick(model);
        const long locked = hwt_model_get(model, SIGNAL, 0).u == 0 ? 0x20 : 0;
        hwt_model_reply(model, text[1] == '4' ? "S%04lX\r\n" : "S%02lX\r\n", text[1] == '4' ? meter->dac : locked);
    } else if (*text == 'R' || *text == 'L') {
        meter->remote = *text == 'R';
    } else if (meter->remote) {
        meter->in_tesla = *text == 'D' ? text[1] == '1' : meter->in_tesla;
        meter->dac = *text == 'C' || *text == 'H' ? strtol(text + 1, NULL, 10) % 4096 : meter->dac;
        hwt_model_set(model, COMMAND, 0, hwt_string(text));
        hwt_model_count(model, WRITES);
        hold_setting(model, text);
        show_settings(model);
    }
}

static const hwt_stream_face face = {.delimiters = "\r\n", .immediate = "\x05", .command = command};

static const hwt_pairing pairings[] = {
    {"field", .min = 0.043, .max = 13.7, .tolerance = 1e-6},
    {"search.start", .counterpart = "coarse"},
};

HWT_MODEL(.name = "pt2025", .summary = "A PT2025 with a proton probe", HWT_CHANNELS(channels),
          .state_size = sizeof(struct meter), HWT_STREAM_FACE(face), .power_up = power_up, .tick = tick,
          .tick_period = 0.5, .pairings = HWT_TABLE(pairings));
