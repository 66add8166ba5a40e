#include <hwtree/stream_model.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { VOLTAGE, RANGE, NPLC, RANGE_NAME, AUTORANGE, AUTOZERO, WRITES };

struct meter {
    int function;
    double range, cycles;
    bool autorange, autozero, buffered, sends_end, held;
    unsigned errors, request_mask;
    bool request_served;
};

static const hwt_channel_def channels[] = {
    [VOLTAGE] = {"voltage", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = "V", .precision = 8,
                 .description = "Voltage at the terminals"},
    [RANGE] = {"range", .type = HWT_FLOAT, .unit = "V", .precision = 1, .description = "Range in use"},
    [NPLC] = {"nplc", .type = HWT_FLOAT, .unit = "PLC", .precision = 4, .description = "Integration time"},
    [RANGE_NAME] = {"range_name", .type = HWT_ENUM, .labels = HWT_WORDS("100mV", "1V", "10V", "100V", "1000V"),
                    .description = "Range in use"},
    [AUTORANGE] = {"autorange", .type = HWT_BOOL, .description = "The meter picks the range"},
    [AUTOZERO] = {"autozero", .type = HWT_BOOL, .description = "It zeroes with each reading"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Measurement settings heard"},
};

static double range_for(double volts)
{
    double range = 0.1;
    while (range < 999 && fabs(volts) > range * 1.2) {
        range *= 10;
    }
    return range;
}

static double sense(hwt_model *model)
{
    struct meter *meter = hwt_model_state(model);
    const double volts = hwt_model_input(model, VOLTAGE, 0, 2.5, 0.01);
    meter->range = meter->autorange ? range_for(volts) : meter->range;
    hwt_model_set(model, RANGE, 0, hwt_float(meter->range));
    hwt_model_set(model, NPLC, 0, hwt_float(meter->cycles));
    hwt_model_set(model, RANGE_NAME, 0, hwt_enum((uint64_t)lround(log10(meter->range) + 1)));
    hwt_model_set(model, AUTORANGE, 0, hwt_bool(meter->autorange));
    hwt_model_set(model, AUTOZERO, 0, hwt_bool(meter->autozero));
    return volts;
}

static void measure(hwt_model *model)
{
    const struct meter *meter = hwt_model_state(model);
    const double volts = sense(model);
    const bool overloaded = fabs(volts) > (meter->range < 999 ? meter->range * 1.2 : 1050);
    hwt_model_reply_after(model, meter->cycles / 60 * (meter->autozero ? 2 : 1), "%+.8E\r\n",
                          overloaded ? copysign(1e38, volts) : volts);
}

static void tell_error(hwt_model *model)
{
    struct meter *meter = hwt_model_state(model);
    const unsigned lowest = meter->errors & -meter->errors;
    meter->errors &= ~lowest;
    hwt_model_reply(model, "%s\r\n",
                    lowest == 8    ? "103,\"SYNTAX ERROR\""
                    : lowest == 64 ? "106,\"PARAMETER OUT OF RANGE\""
                                   : "0,\"NO ERROR\"");
}

static bool answer(hwt_model *model, const char *query)
{
    struct meter *meter = hwt_model_state(model);
    const struct {
        const char *query;
        unsigned value;
    } numbers[] = {{"ARANGE?", meter->autorange},
                   {"AZERO?", meter->autozero},
                   {"INBUF?", meter->buffered},
                   {"TARM?", meter->held ? 4 : 1},
                   {"ERR?", meter->errors}};
    for (size_t i = 0; i < HWT_COUNT(numbers); i++) {
        if (strcasecmp(query, numbers[i].query) == 0) {
            hwt_model_reply(model, "%u\r\n", numbers[i].value);
            meter->errors = strcasecmp(query, "ERR?") == 0 ? 0 : meter->errors;
            return true;
        }
    }
    if (strcasecmp(query, "ID?") == 0) {
        hwt_model_reply(model, "HP3458A\r\n");
    } else if (strcasecmp(query, "FUNC?") == 0) {
        hwt_model_reply(model, "%d,%.7E\r\n", meter->function, meter->range);
    } else if (strcasecmp(query, "NPLC?") == 0) {
        hwt_model_reply(model, "%.7E\r\n", meter->cycles);
    } else if (strcasecmp(query, "ERRSTR?") == 0) {
        tell_error(model);
    } else {
        return false;
    }
    return true;
}

static bool is(const char *text, const char *header)
{
    const size_t length = strlen(header);
    return strncasecmp(text, header, length) == 0 && (text[length] == ' ' || !text[length]);
}

static void power_up(hwt_model *model, bool in_service)
{
    *(struct meter *)hwt_model_state(model) =
        (struct meter){.function = 1, .cycles = in_service ? 1 : 10, .autorange = true, .autozero = true};
    sense(model);
}

static bool set_measurement(struct meter *meter, const char *text, const char *argument)
{
    const double number = strtod(argument, NULL);
    if ((is(text, "DCV") || is(text, "NPLC")) && (number < 0 || number > 1000)) {
        meter->errors |= 64;
    } else if (is(text, "DCV") || is(text, "OHM")) {
        meter->function = is(text, "DCV") ? 1 : 4;
        meter->autorange = !*argument || is(argument, "AUTO");
        meter->range = range_for(number);
    } else if (is(text, "NPLC")) {
        meter->cycles = number > 10 ? ceil(number / 10) * 10 : number > 1 ? ceil(number) : number;
    } else if (is(text, "ARANGE")) {
        meter->autorange = is(argument, "ON");
    } else if (is(text, "AZERO")) {
        meter->autozero = is(argument, "ON");
    } else {
        return false;
    }
    return true;
}

static bool set_interface(hwt_model *model, const char *text, const char *argument)
{
    struct meter *meter = hwt_model_state(model);
    if (is(text, "TARM")) {
        meter->held = is(argument, "HOLD") || is(argument, "SGL");
        if (is(argument, "SGL")) {
            measure(model);
        }
    } else if (is(text, "INBUF")) {
        meter->buffered = is(argument, "ON");
    } else if (is(text, "END")) {
        meter->sends_end = !is(argument, "OFF");
    } else if (is(text, "RQS")) {
        meter->request_mask = (unsigned)strtoul(argument, NULL, 10);
    } else if (is(text, "PRESET") || is(text, "RESET")) {
        hwt_model_count(model, WRITES);
        power_up(model, is(text, "PRESET"));
    } else {
        return is(text, "TRIG") || is(text, "NRDGS") || is(text, "OFORMAT");
    }
    return true;
}

static void command(hwt_model *model, const char *text)
{
    struct meter *meter = hwt_model_state(model);
    text += strspn(text, " ");
    const char *argument = text + strcspn(text, " ");
    argument += strspn(argument, " ");
    meter->request_served = false;
    if (set_measurement(meter, text, argument)) {
        hwt_model_count(model, WRITES);
    } else if (!answer(model, text) && !set_interface(model, text, argument)) {
        meter->errors |= 8;
    }
    sense(model);
}

static void talk(hwt_model *model)
{
    if (!((const struct meter *)hwt_model_state(model))->held) {
        measure(model);
    }
}

static bool sends_end(hwt_model *model)
{
    return ((const struct meter *)hwt_model_state(model))->sends_end;
}

static unsigned conditions(hwt_model *model)
{
    const struct meter *meter = hwt_model_state(model);
    return (hwt_wire_is_ready(model) ? 128 : 0) | (meter->errors ? 32 : 0) | (hwt_wire_has_reply(model) ? 0 : 16);
}

static bool requests_service(hwt_model *model)
{
    const struct meter *meter = hwt_model_state(model);
    return meter->request_mask && !meter->request_served && conditions(model) & meter->request_mask;
}

static unsigned serial_poll(hwt_model *model)
{
    struct meter *meter = hwt_model_state(model);
    const bool requested = requests_service(model);
    meter->request_served = meter->request_served || requested;
    return conditions(model) | (requested ? 64 : 0);
}

static const hwt_stream_face face = {.delimiters = "\r\n;",
                                     .command = command,
                                     .talk = talk,
                                     .sends_end = sends_end,
                                     .requests_service = requests_service,
                                     .serial_poll = serial_poll,
                                     .trigger = measure};

static const hwt_pairing pairings[] = {
    {"voltage", .min = -1000, .max = 1000, .tolerance = 1e-5},
    {"range", .counterpart = "range_name"},
    {"nplc", .min = 0, .max = 1000, .tolerance = 10},
};

HWT_MODEL(.name = "hp3458a", .summary = "A 3458A on 60 Hz mains", HWT_CHANNELS(channels),
          .state_size = sizeof(struct meter), HWT_STREAM_FACE(face), .power_up = power_up,
          .pairings = HWT_TABLE(pairings));
