#include <hwtree/stream_model.h>
#include <math.h>
#include <string.h>

/* The rows from 1 are also the settings of the same number. */
enum { FIELD, PROBE = 6, ZEROED, WRITES };
enum { UNIT, RANGE, AUTO, FILT, FAST, ACDC, SETTINGS };

struct meter {
    char settings[SETTINGS];
    double zero;
};

static const hwt_channel_def channels[] = {
    [FIELD] = {"field", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "T", .precision = 6,
               .description = "Flux density at the probe"},
    [RANGE] = {"range", .type = HWT_ENUM, .labels = HWT_WORDS("highest", "high", "low", "lowest"),
               .description = "Range in use"},
    [AUTO] = {"autorange", .type = HWT_BOOL, .description = "The meter picks the range"},
    [FILT] = {"filter", .type = HWT_BOOL, .description = "The display is averaged"},
    [FAST] = {"fast", .type = HWT_BOOL, .description = "Fast data mode"},
    [ACDC] = {"coupling", .type = HWT_ENUM, .labels = HWT_WORDS("dc", "ac"), .description = "What is measured"},
    [PROBE] = {"probe", .type = HWT_ENUM, .labels = HWT_WORDS("3T"), .description = "The probe that is fitted"},
    [ZEROED] = {"zero_probe", .type = HWT_BOOL, .description = "The probe has been zeroed"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Settings obeyed"},
};

static const char *const names[SETTINGS] = {"UNIT", "RANGE", "AUTO", "FILT", "FAST", "ACDC"};

static void show_settings(hwt_model *model)
{
    const struct meter *meter = hwt_model_state(model);
    for (unsigned row = RANGE; row < SETTINGS; row++) {
        const unsigned digit = (unsigned)(meter->settings[row] - '0');
        hwt_model_set(model, row, 0, channels[row].type == HWT_BOOL ? hwt_bool(digit) : hwt_enum(digit));
    }
}

static void power_up(hwt_model *model, bool in_service)
{
    memcpy(((struct meter *)hwt_model_state(model))->settings, in_service ? "G01100" : "G01000", SETTINGS);
    hwt_model_set(model, ZEROED, 0, hwt_bool(false));
    show_settings(model);
}

static double full_scale(int range)
{
    return 3 * pow(10, -range);
}

static void tell_field(hwt_model *model, bool multiplier_only)
{
    struct meter *meter = hwt_model_state(model);
    const double tesla = hwt_model_input(model, FIELD, 0, 0.85, 0.002) - meter->zero;
    int range = meter->settings[AUTO] == '1' ? 3 : meter->settings[RANGE] - '0';
    while (meter->settings[AUTO] == '1' && range > 0 && fabs(tesla) > full_scale(range)) {
        range--;
    }
    meter->settings[RANGE] = (char)('0' + range);
    /* The power of ten of the full scale in the unit shown, and of the multiplier that suits it. */
    const int decade = (meter->settings[UNIT] == 'G' ? 4 : 0) - range;
    const int power = decade >= 3 ? 3 : decade >= 0 ? 0 : -3;
    const int decimals = (meter->settings[FILT] == '1' ? 5 : 4) - (decade - power);
    if (multiplier_only) {
        hwt_model_reply(model, "%s\r\n", power == 3 ? "k" : power == 0 ? " " : "m");
    } else if (fabs(tesla) > full_scale(range)) {
        hwt_model_reply(model, "OL\r\n");
    } else {
        hwt_model_reply(model, "%+.*f\r\n", decimals, tesla * pow(10, decade + range - power));
    }
}

static void handle_setting(hwt_model *model, const char *text)
{
    struct meter *meter = hwt_model_state(model);
    for (int i = 0; i < SETTINGS; i++) {
        const char *rest = strncmp(text, names[i], strlen(names[i])) == 0 ? text + strlen(names[i]) : "";
        const char *allowed = i == UNIT ? "GT" : i == RANGE ? "0123" : "01";
        if (strcmp(rest, "?") == 0) {
            hwt_model_reply(model, "%c\r\n", meter->settings[i]);
        } else if (strlen(rest) == 2 && strchr(allowed, rest[1])) {
            meter->settings[i] = rest[1];
            hwt_model_count(model, WRITES);
            if (i == RANGE) {
                meter->settings[AUTO] = '0';
            }
        }
    }
}

static void command(hwt_model *model, const char *text)
{
    if (strcmp(text, "*IDN?") == 0) {
        hwt_model_reply(model, "LSCI,MODEL450,0,070199\r\n");
    } else if (strcmp(text, "FIELD?") == 0 || strcmp(text, "FIELDM?") == 0) {
        tell_field(model, text[5] == 'M');
    } else if (strcmp(text, "TYPE?") == 0) {
        hwt_model_reply(model, "0\r\n");
    } else if (strcmp(text, "ZCAL") == 0) {
        ((struct meter *)hwt_model_state(model))->zero = hwt_model_get(model, FIELD, 0).f;
        hwt_model_set(model, ZEROED, 0, hwt_bool(true));
        hwt_model_count(model, WRITES);
    } else {
        handle_setting(model, text);
    }
    show_settings(model);
}

static const hwt_stream_face face = {.delimiters = "\r\n;", .command = command};

static const hwt_pairing pairings[] = {{"field", .min = -3, .max = 3, .tolerance = 1e-4}};

HWT_MODEL(.name = "ls450", .summary = "A 450 with a 3 T probe, showing gauss", HWT_CHANNELS(channels),
          .state_size = sizeof(struct meter), HWT_STREAM_FACE(face), .power_up = power_up,
          .pairings = HWT_TABLE(pairings));
