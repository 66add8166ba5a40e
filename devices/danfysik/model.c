#include <hwtree/stream_model.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SETPOINT, CURRENT, POWER, POLARITY, REMOTE, MISSES_ADDRESS, WRITES, VOLTAGE, FIRST_CAUSE };

struct settings {
    int address;
    double nominal_current;
    bool later_firmware;
};

struct supply {
    bool selected;
    long ppm;
    char status[25];
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, address), .fallback = "-1", .help = "-1 answers without being selected"},
    {HWT_KEY(struct settings, nominal_current), .fallback = "100", .help = "the current at 100 %"},
    {HWT_KEY(struct settings, later_firmware), .help = "ends replies with CR alone, and numbers its AD replies"},
};

#define CAUSE(name, position)                                                                              \
    {                                                                                                      \
        "interlock." name, .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "The cause is present", \
                           .data = &(const int)                                                            \
        {                                                                                                  \
            position                                                                                       \
        }                                                                                                  \
    }

static const hwt_channel_def channels[] = {
    [SETPOINT] = {"setpoint", .type = HWT_FLOAT, .precision = 4, .description = "Set point held"},
    [CURRENT] = {"current", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .precision = 3,
                 .description = "Current; follows the set point until set"},
    [POWER] = {"power", .type = HWT_BOOL, .description = "Main power"},
    [POLARITY] = {"polarity", .type = HWT_ENUM, .labels = HWT_WORDS("normal", "reversed"), .description = "Polarity"},
    [REMOTE] = {"remote", .type = HWT_BOOL, .flags = HWT_SETTABLE, .description = "The line has control"},
    [MISSES_ADDRESS] = {"misses_address", .type = HWT_BOOL, .flags = HWT_SETTABLE,
                        .description = "Does not hear ADR n"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Set commands heard"},
    [VOLTAGE] = {"voltage", .type = HWT_FLOAT, .unit = "%", .description = "Voltage across the load"},
    CAUSE("spare", 8),
    CAUSE("transistor", 9),
    CAUSE("dc_overcurrent", 11),
    CAUSE("dc_overload", 12),
    CAUSE("regulation_module", 13),
    CAUSE("preregulator", 14),
    CAUSE("phase", 15),
    CAUSE("supply_water", 16),
    CAUSE("earth_leakage", 17),
    CAUSE("thermal_breaker", 18),
    CAUSE("supply_temperature", 19),
    CAUSE("door", 20),
    CAUSE("magnet_water", 21),
    CAUSE("magnet_temperature", 22),
};

static void show(struct supply *supply, int position, bool active)
{
    supply->status[position - 1] = active ? '!' : '.';
}

/* Latches the causes that are present, and lets the outputs follow. */
static void update(hwt_model *model)
{
    struct supply *supply = hwt_model_state(model);
    const double nominal = ((const struct settings *)hwt_model_settings(model))->nominal_current;
    for (unsigned row = FIRST_CAUSE; row < HWT_COUNT(channels); row++) {
        if (hwt_model_get(model, row, 0).b) {
            show(supply, *(const int *)channels[row].data, true);
            show(supply, 10, true);
            hwt_model_set(model, POWER, 0, hwt_bool(false));
        }
    }
    const bool on = hwt_model_get(model, POWER, 0).b;
    const double setpoint = (double)supply->ppm * nominal / 1e6;
    show(supply, 1, !on);
    show(supply, 2, hwt_model_get(model, POLARITY, 0).u == 0);
    show(supply, 3, hwt_model_get(model, POLARITY, 0).u == 1);
    show(supply, 23, !on);
    hwt_model_set(model, SETPOINT, 0, hwt_float(setpoint));
    hwt_model_input(model, CURRENT, 0, on ? setpoint : 0, on ? setpoint * 1e-4 : 0);
    hwt_model_set(model, VOLTAGE, 0, hwt_float(hwt_model_get(model, CURRENT, 0).f / nominal * 80));
}

static void power_up(hwt_model *model, bool in_service)
{
    struct supply *supply = hwt_model_state(model);
    memset(supply->status, '.', 24);
    supply->selected = ((const struct settings *)hwt_model_settings(model))->address < 0;
    supply->ppm = in_service ? 250000 : 0;
    hwt_model_set(model, POWER, 0, hwt_bool(in_service));
    hwt_model_set(model, REMOTE, 0, hwt_bool(true));
    update(model);
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    (void)row;
    (void)index;
    update(model);
}

static bool answer(hwt_model *model, const char *text, const char *end)
{
    const struct settings *settings = hwt_model_settings(model);
    const struct supply *supply = hwt_model_state(model);
    const double load = hwt_model_get(model, CURRENT, 0).f / settings->nominal_current;
    if (strcmp(text, "ADR") == 0) {
        hwt_model_reply(model, "%03d%s", settings->address < 0 ? 0 : settings->address, end);
    } else if (strcmp(text, "CMD") == 0) {
        hwt_model_reply(model, " %s%s", hwt_model_get(model, REMOTE, 0).b ? "REM" : "LOC", end);
    } else if (strcmp(text, "RA") == 0) {
        hwt_model_reply(model, "%06ld%s", supply->ppm, end);
    } else if (strcmp(text, "AD 8") == 0 || strcmp(text, "AD 2") == 0) {
        hwt_model_reply(model, "%.*s%s%03.0f%s", settings->later_firmware, text + 3,
                        settings->later_firmware ? " " : "", load * (text[3] == '8' ? 100000 : 80), end);
    } else if (strcmp(text, "S1") == 0) {
        hwt_model_reply(model, "%s%s", supply->status, end);
    } else {
        return false;
    }
    return true;
}

static bool obey(hwt_model *model, const char *text)
{
    struct supply *supply = hwt_model_state(model);
    if (strcmp(text, "REM") == 0 || strcmp(text, "LOC") == 0) {
        hwt_model_set(model, REMOTE, 0, hwt_bool(*text == 'R'));
        return true;
    }
    if (!hwt_model_get(model, REMOTE, 0).b) {
        return false;
    }
    if (strncmp(text, "WA ", 3) == 0 && strlen(text) == 9 && strspn(text + 3, "0123456789") == 6) {
        supply->ppm = strtol(text + 3, NULL, 10);
    } else if (strcmp(text, "F") == 0 || (strcmp(text, "N") == 0 && supply->status[9] == '.')) {
        hwt_model_set(model, POWER, 0, hwt_bool(*text == 'N'));
    } else if (strcmp(text, "PO +") == 0 || strcmp(text, "PO -") == 0) {
        hwt_model_set(model, POLARITY, 0, hwt_enum(text[3] == '-'));
    } else if (strcmp(text, "RS") == 0) {
        memset(supply->status + 7, '.', 15);
    } else {
        return false;
    }
    return true;
}

static void command(hwt_model *model, const char *text)
{
    const struct settings *settings = hwt_model_settings(model);
    struct supply *supply = hwt_model_state(model);
    const char *end = settings->later_firmware ? "\r" : "\n\r";
    update(model);
    if (strncmp(text, "ADR ", 4) == 0) {
        if (settings->address >= 0 && !hwt_model_get(model, MISSES_ADDRESS, 0).b) {
            supply->selected = strtol(text + 4, NULL, 10) == settings->address;
        }
    } else if (supply->selected && !answer(model, text, end)) {
        hwt_model_count(model, WRITES);
        if (!obey(model, text)) {
            hwt_model_reply(model, "?\a%s", end);
        }
        update(model);
    }
}

static const hwt_stream_face face = {.delimiters = "\r", .command = command};

static const hwt_pairing pairings[] = {
    {"current", .max = 100}, {"interlock.*", .then = "reset_interlocks=true"}, /* they latch */
};

HWT_MODEL(.name = "danfysik", .summary = "A supply that is on at a quarter of its current, and switches at once",
          .settings = HWT_SETTINGS(struct settings, keys), HWT_CHANNELS(channels), .state_size = sizeof(struct supply),
          HWT_STREAM_FACE(face), .power_up = power_up, .changed = changed, .pairings = HWT_TABLE(pairings));
