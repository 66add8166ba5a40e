/* Runs the example board of the server library. */
#include <board.h>
#include <hwtree/stream_model.h>
#include <math.h>
#include <string.h>

enum { FIRMWARE, WRITES, FIRST_OBJECT };
enum { VALUE = 2 };

struct state {
    struct example_board board;
    uint8_t output[4096]; /* frames go to the wire together, since it holds few replies */
    size_t output_length;
};

struct place {
    uint8_t application;
    ods_type type;
    const char *name;
};

/* clang-format off */
#define AT(application, kind, name) .data = &(const struct place){EXAMPLE_##application, ODS_##kind, name}
#define INPUT(symbol) .type = HWT_FLOAT, .flags = HWT_SETTABLE, .unit = (symbol), .description = "At the ADC's input"
#define OUTPUT(symbol) .type = HWT_FLOAT, .precision = 4, .unit = (symbol), .description = "At the DAC's output"
#define SWITCH .type = HWT_UINT, .description = "How the switch stands"
#define CAUSE(most, text) .type = HWT_UINT, .flags = HWT_SETTABLE, .max = (most), .description = (text)
/* clang-format on */

static const hwt_channel_def channels[] = {
    [FIRMWARE] = {"firmware", .type = HWT_UINT, .flags = HWT_SETTABLE, .min = 1, .max = 2,
                  .description = "Setting it restarts the board"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Sets that reached a DAC or a switch"},
    {"vacuum.adc.pressure", INPUT("Pa"), .precision = 4, AT(VACUUM, ADC, "Pressure")},
    {"vacuum.adc.pressure_fine", INPUT("Pa"), .precision = 7, AT(VACUUM, ADC, "Pressure Fine")},
    {"vacuum.adc.current", INPUT("A"), .precision = 15, AT(VACUUM, ADC, "Current")},
    {"vacuum.adc.supply_voltage", INPUT("V"), .precision = 2, AT(VACUUM, ADC, "Supply Voltage")},
    {"vacuum.adc.foreline_pressure", INPUT("Pa"), .precision = 1, AT(VACUUM, ADC, "Foreline Pressure")},
    {"vacuum.dac.volume_stepper", OUTPUT("%"), AT(VACUUM, DAC, "Volume Stepper")},
    {"vacuum.dac.volume_dac", OUTPUT("%"), AT(VACUUM, DAC, "Volume DAC")},
    {"vacuum.dac.slow_valve", OUTPUT("%"), AT(VACUUM, DAC, "Slow Valve")},
    {"vacuum.dac.coarse_valve", OUTPUT("%"), AT(VACUUM, DAC, "Coarse Valve")},
    {"vacuum.dac.high_voltage", OUTPUT("V"), AT(VACUUM, DAC, "High Voltage")},
    {"vacuum.group_switch.valves", SWITCH, AT(VACUUM, GROUP_SWITCH, "Valves")},
    {"vacuum.number_switch.pump_speed", SWITCH, AT(VACUUM, NUMBER_SWITCH, "Pump Speed")},
    {"vacuum.status.pump_state", CAUSE(UINT32_MAX, "The pump's state"), AT(VACUUM, STATE, "Pump State")},
    {"vacuum.error.gauge_error", CAUSE(0x1FFFFFF, "Raises this code; 0 clears"), AT(VACUUM, ERROR, "Gauge Error")},
    {"heater.adc.temperature", INPUT("K"), .precision = 2, AT(HEATER, ADC, "Temperature")},
    {"heater.dac.power", OUTPUT("W"), AT(HEATER, DAC, "Power")},
    {"heater.group_switch.elements", SWITCH, AT(HEATER, GROUP_SWITCH, "Elements")},
};

/* NULL if this firmware lacks it. */
static ods_object *object_of(hwt_model *model, unsigned row)
{
    const struct state *state = hwt_model_state(model);
    const struct place *place = channels[row].data;
    return ods_find(state->board.server, place->application, place->type, place->name);
}

static double physical_of(const ods_def *def, uint64_t raw)
{
    return def->linear.min + (double)(raw - def->linear.raw_min) * (def->linear.max - def->linear.min) /
                                 (double)(def->linear.raw_max - def->linear.raw_min);
}

/* The converter saturates; at the top, one step beyond its range, which tells of the overload. */
static uint64_t raw_of(const ods_def *def, double physical)
{
    const double part = (physical - def->linear.min) / (def->linear.max - def->linear.min);
    const double steps = (double)(def->linear.raw_max - def->linear.raw_min);
    return def->linear.raw_min + (uint64_t)fmin(round(fmax(part, 0) * steps), steps + 1);
}

static void sample(hwt_model *model)
{
    for (unsigned row = FIRST_OBJECT; row < HWT_COUNT(channels); row++) {
        ods_object *object = object_of(model, row);
        const ods_def *def = object ? ods_def_of(object) : NULL;
        if (def && def->type == ODS_ADC) {
            const double centre = physical_of(def, def->value);
            ods_put(object, raw_of(def, hwt_model_input(model, row, 0, centre, centre / 100)));
        }
    }
}

static void show(hwt_model *model)
{
    for (unsigned row = FIRST_OBJECT; row < HWT_COUNT(channels); row++) {
        const ods_object *object = object_of(model, row);
        if (!object || ods_def_of(object)->type == ODS_ADC) {
            continue;
        }
        const uint64_t raw = ods_get(object, VALUE);
        const bool is_dac = ods_def_of(object)->type == ODS_DAC;
        const hwt_value value = is_dac ? hwt_float(physical_of(ods_def_of(object), raw)) : hwt_uint(raw);
        if (value.u != hwt_model_get(model, row, 0).u) {
            hwt_model_set(model, row, 0, value);
        }
    }
    for (struct state *state = hwt_model_state(model); state->board.writes > 0; state->board.writes--) {
        hwt_model_count(model, WRITES);
    }
}

static void flush(hwt_model *model)
{
    struct state *state = hwt_model_state(model);
    hwt_model_reply_bytes(model, 0, state->output, state->output_length);
    state->output_length = 0;
}

static bool queue_frame(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event)
{
    (void)connection;
    (void)is_event;
    struct state *state = hwt_model_state(context);
    if (length > sizeof state->output - state->output_length) {
        flush(context);
    }
    memcpy(state->output + state->output_length, frame, length);
    state->output_length += length;
    return true;
}

static void power_up(hwt_model *model, bool in_service)
{
    (void)in_service;
    struct state *state = hwt_model_state(model);
    const unsigned firmware = hwt_model_get(model, FIRMWARE, 0).u == 2 ? 2 : 1;
    hwt_model_set(model, FIRMWARE, 0, hwt_uint(firmware));
    /* The state does not outlive a power cycle, so the clock tells the starts apart. */
    const uint32_t boot = (uint32_t)((uint64_t)hwt_now() % UINT32_MAX) + 1;
    ods_fault fault;
    if (example_start(&state->board, (struct example_options){firmware, false, queue_frame, model}, boot, &fault)) {
        sample(model);
        show(model);
    }
}

static void settle(hwt_model *model)
{
    const struct state *state = hwt_model_state(model);
    show(model);
    flush(model);
    if (ods_wants_restart(state->board.server)) {
        power_up(model, false);
    }
}

static void receive(hwt_model *model, const void *bytes, size_t length, bool end)
{
    (void)end;
    const struct state *state = hwt_model_state(model);
    ods_receive(state->board.server, 0, bytes, length);
    settle(model);
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    if (row == FIRMWARE) {
        power_up(model, false);
        return;
    }
    const struct place *place = channels[row].data;
    if (place->type == ODS_ERROR) {
        ods_raise(object_of(model, row), (uint32_t)hwt_model_get(model, row, index).u);
    } else if (place->type == ODS_STATE) {
        ods_put(object_of(model, row), hwt_model_get(model, row, index).u);
    } else {
        sample(model);
    }
    settle(model);
}

static void tick(hwt_model *model)
{
    struct state *state = hwt_model_state(model);
    sample(model);
    example_tick(&state->board, (uint32_t)(hwt_now() / 1000000));
    settle(model);
}

static const hwt_stream_face face = {.receive = receive};

static const hwt_pairing pairings[] = {
    {"vacuum.adc.pressure", .tolerance = 1e-4},
    {"vacuum.adc.pressure_fine", .tolerance = 1e-7},
    {"vacuum.adc.current", .tolerance = 1e-15},
    {"vacuum.adc.supply_voltage", .tolerance = 0.01},
    {"vacuum.dac.coarse_valve", .tolerance = 1},
    {"vacuum.dac.high_voltage", .max = 3000},
    {"vacuum.group_switch.valves", .max = 3},
    {"heater.adc.temperature", .tolerance = 0.01, .first = "heater.running=true"},
    {"heater.dac.power", .first = "heater.running=true"},
    {"heater.group_switch.elements", .max = 3, .first = "heater.running=true"},
};

HWT_MODEL(.name = "od-board", .summary = "The example board, with a vacuum system and a heater", HWT_CHANNELS(channels),
          .state_size = sizeof(struct state), .power_up = power_up, .changed = changed, .tick = tick,
          .tick_period = 0.05, HWT_STREAM_FACE(face), .pairings = HWT_TABLE(pairings));
