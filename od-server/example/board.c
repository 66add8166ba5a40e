#include "board.h"

#include <string.h>

enum { VALUE = 2, APPLICATION_ID = 2 };
enum { KELVIN = 0x04, PASCAL = 0x09, VOLT = 0x0B, AMPERE = 0x0C, WATT = 0x18, PERCENT = 0x1E };
enum { SETTLING_MS = 300, STEP_MS = 100, ARCING_VOLTS = 3000, CLEAR_ERROR = 1, SELF_TEST = 2 };

/* ---- Things that take time ---- */

static void after(ods_object *object, uint64_t milliseconds, void (*end)(ods_object *))
{
    struct example_board *board = ods_context(object);
    struct example_job *job = board->jobs;
    /* An object keeps its place, and fewer objects have jobs than there are places. */
    while (job->object && job->object != object) {
        job++;
    }
    *job = (struct example_job){object, end, milliseconds, false};
}

void example_tick(struct example_board *board, uint32_t milliseconds)
{
    const uint32_t passed = board->held ? 0 : milliseconds - board->now;
    board->now = milliseconds;
    ods_tick(board->server, milliseconds);
    for (struct example_job *job = board->jobs; job < board->jobs + EXAMPLE_JOBS; job++) {
        void (*end)(ods_object *) = job->end;
        if (!job->begun) {
            job->begun = true;
        } else if (job->milliseconds > passed) {
            job->milliseconds -= passed;
        } else if (end) {
            job->end = NULL;
            end(job->object);
        }
    }
}

/* ---- Hooks ---- */

static void count_write(const ods_object *output)
{
    ((struct example_board *)ods_context(output))->writes++;
}

static void set_output(ods_object *output)
{
    count_write(output);
    ods_confirm(output);
}

static void set_coarsely(ods_object *dac)
{
    count_write(dac);
    ods_confirm_as(dac, ods_wanted(dac, VALUE) / 10 * 10);
}

static void set_slowly(ods_object *dac)
{
    count_write(dac);
    after(dac, SETTLING_MS, ods_confirm);
}

static void set_high_voltage(ods_object *dac)
{
    count_write(dac);
    after(dac, SETTLING_MS, ods_wanted(dac, VALUE) > ARCING_VOLTS ? ods_refuse : ods_confirm);
}

static bool allows_filter(ods_object *length)
{
    return ods_wanted(length, VALUE) >= 1 && ods_wanted(length, VALUE) <= 64;
}

static void pump_down(ods_object *command)
{
    const uint64_t tenths = ods_get(command, VALUE);
    after(command, (tenths ? tenths : 1) * 100, ods_finish);
}

static bool allows_vacuum_command(ods_object *command)
{
    return ods_wanted(command, VALUE) <= SELF_TEST;
}

static void run_vacuum_command(ods_object *command)
{
    const struct example_board *board = ods_context(command);
    if (ods_get(command, VALUE) == CLEAR_ERROR) {
        ods_raise(ods_find(board->server, EXAMPLE_VACUUM, ODS_ERROR, "AppError"), 0);
        ods_finish(command);
    } else {
        after(command, SETTLING_MS, ods_finish);
    }
}

static void end_step(ods_object *application, ods_step step)
{
    struct example_board *board = ods_context(application);
    unsigned *failing = &board->failing[ods_get(application, APPLICATION_ID)];
    const bool fails = *failing >> step & 1;
    *failing &= ~(1U << step);
    ods_end_step(application, step, !fails);
}

static void end_create(ods_object *application)
{
    end_step(application, ODS_CREATE);
}

static void end_start(ods_object *application)
{
    end_step(application, ODS_START);
}

static void end_shutdown(ods_object *application)
{
    end_step(application, ODS_SHUTDOWN);
}

static void begin_step(ods_object *application, ods_step step)
{
    after(application, STEP_MS, step == ODS_CREATE ? end_create : step == ODS_START ? end_start : end_shutdown);
}

/* ---- Tables ---- */

static const uint8_t calibration[] = {1, 2, 3, 4};
static const uint8_t gauges[] = {3, 7};
static const uint16_t pumps[] = {0x0102, 0xA0B0, 7};

/* clang-format off */
#define VACUUM_OBJECTS                                                                                               \
    {ODS_ADC, "Pressure", 10000, .linear = {PASCAL, 32, 1e-4, 1e5, 1, 1000000000}},                                  \
    {ODS_ADC, "Pressure Fine", 10000000, .linear = {PASCAL, 40, 5e-7, 1e5, 5, 1000000000000}},                       \
    {ODS_ADC, "Current", 6000000000, .linear = {AMPERE, 36, -5e-6, 5e-6, 0, 10000000000}},                           \
    {ODS_DAC, "Volume Stepper", .linear = {PERCENT, 16, 0, 100, 0, 40000}, .hooks.apply = set_output},               \
    {ODS_DAC, "Volume DAC", .linear = {PERCENT, 8, 0, 100, 0, 255}, .hooks.apply = set_output},                      \
    {ODS_DAC, "Slow Valve", .linear = {PERCENT, 10, 0, 100, 0, 1000}, .hooks.apply = set_slowly},                    \
    {ODS_DAC, "Coarse Valve", .linear = {PERCENT, 10, 0, 100, 0, 1000}, .hooks.apply = set_coarsely},                \
    {ODS_DAC, "High Voltage", .linear = {VOLT, 13, 0, 5000, 0, 5000}, .hooks.apply = set_high_voltage},              \
    {ODS_TRIP_MONITOR, "Pressure Trip", .monitor = {"Pressure", .lower = 100000, .upper = 200000}},                  \
    {ODS_DELTA_MONITOR, "Current Delta", .monitor = {"Current", .absolute = true, .steps = 1000000}},                \
    {ODS_DELTA_MONITOR, "Pressure Delta", .monitor = {"Pressure", .part = 0.1}},                                     \
    {ODS_GROUP_SWITCH, "Valves", .mask = 0x0B, .hooks.apply = set_output},                                           \
    {ODS_NUMBER_SWITCH, "Pump Speed", .highest = 3, .hooks.apply = set_output},                                      \
    {ODS_COMMAND, "Pump Down", .hooks = {.apply = pump_down, .cancels = true}},                                      \
    {ODS_STATE, "Pump State", .value = 1},                                                                           \
    {ODS_ERROR, "Gauge Error", .history = 4},                                                                        \
    {ODS_STRING, "Gauge Model", .string = {.text = "Example gauge"}},                                                \
    {ODS_VERSION, "Gauge Version", .version = {3, 1, 4}},                                                            \
    {ODS_DATA, "Calibration", .writable = true, .array = {calibration, 4, 64}},                                      \
    {ODS_DATA, "Factory Data", .array = {calibration, 2, 2}},                                                        \
    {ODS_CONFIGURATION, "Serial Number", .value = 4711},                                                             \
    {ODS_CONFIGURATION, "Filter Length", 8, .writable = true, .hooks.allows = allows_filter},                        \
    {ODS_FLOAT64, "Chamber Volume", .real = 0.25},                                                                   \
    {ODS_FLOAT64, "Leak Limit", .writable = true, .real = 1e-3},                                                     \
    {ODS_ID8, "Gauges", .array = {gauges, 2, 8}},                                                                    \
    {ODS_ID16, "Pumps", .array = {pumps, 3, 4}}

#define VACUUM_TEST_OBJECTS                                                                                          \
    {ODS_ADC, "Supply Voltage", 2400, .linear = {VOLT, 12, 0, 40, 0, 4000}},                                         \
    {ODS_CONFIGURATION, "Test Pattern", .writable = true}

#define HEATER_OBJECTS                                                                                               \
    {ODS_ADC, "Temperature", 29300, .linear = {KELVIN, 16, 0, 600, 0, 60000}},                                       \
    {ODS_DAC, "Power", .linear = {WATT, 12, 0, 200, 0, 4000}, .hooks.apply = set_output},                            \
    {ODS_GROUP_SWITCH, "Elements", .mask = 0x03, .hooks.apply = set_output}

#define VACUUM(table, tests, ...)                                                                                    \
    {EXAMPLE_VACUUM, "Vacuum", "hwtree-od", {__VA_ARGS__}, ODS_TABLE(table), ODS_TABLE(tests), .active = true,       \
     .step = begin_step, .command = {.allows = allows_vacuum_command, .apply = run_vacuum_command}}

#define HEATER(table, ...)                                                                                           \
    {EXAMPLE_HEATER, "Heater", "hwtree-od", {__VA_ARGS__}, ODS_TABLE(table), .step = begin_step}

static const uint8_t hardware_ids[] = {
    0, 1, 8, 0, 0x01, 0x01, 2, 1,                          /* board type 0x101 at address 1 of bus type 0 */
    1, 9, 12, 0, 0x34, 0x02, 3, 5, 0x11, 0x00, 0x22, 0x10, /* 0x234 at 9 of 1, with two pieces of equipment */
    0xFF, 0xFF,
};
/* clang-format on */

static const ods_def vacuum_1[] = {VACUUM_OBJECTS, {ODS_CONFIGURATION, "Legacy Mode", .writable = true}};
static const ods_def vacuum_tests_1[] = {VACUUM_TEST_OBJECTS};
static const ods_def heater_1[] = {HEATER_OBJECTS};
static const ods_application applications_1[] = {VACUUM(vacuum_1, vacuum_tests_1, 1, 0, 0), HEATER(heater_1, 1, 0, 0)};

/* What is new comes first, so that every index moves. */
static const ods_def vacuum_2[] = {
    {ODS_ADC, "Foreline Pressure", 100, .linear = {PASCAL, 16, 0, 1000, 0, 10000}},
    VACUUM_OBJECTS,
};
static const ods_def vacuum_tests_2[] = {{ODS_STATE, "Test Result", .value = 0}, VACUUM_TEST_OBJECTS};
static const ods_def heater_2[] = {{ODS_STATE, "Thermostat", .value = 0}, HEATER_OBJECTS};
static const ods_application applications_2[] = {HEATER(heater_2, 1, 1, 0), VACUUM(vacuum_2, vacuum_tests_2, 1, 1, 0)};

static bool send_frame(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event)
{
    const struct example_options *options = &((struct example_board *)context)->options;
    return options->send(options->context, connection, frame, length, is_event);
}

bool example_start(struct example_board *board, struct example_options options, uint32_t boot, ods_fault *fault)
{
    const bool is_newer = options.firmware == 2;
    memset(board, 0, sizeof *board);
    board->options = options;
    board->def = (ods_board){
        .name = "Example Board",
        .version = {1, is_newer ? 1 : 0, 0},
        .build = is_newer ? 200 : 100,
        .instance = 7,
        .hardware_ids = hardware_ids,
        .hardware_ids_size = sizeof hardware_ids,
        .applications = is_newer ? applications_2 : applications_1,
        .application_count = 2,
        .hides = options.hides,
        .limit = EXAMPLE_LIMIT,
        .connections = EXAMPLE_CONNECTIONS,
        .send = send_frame,
    };
    board->server = ods_start(&board->def, board->memory, sizeof board->memory, boot, board, fault);
    return board->server != NULL;
}
