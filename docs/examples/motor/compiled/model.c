/* Plays the motor. Only a command starts a move; setting `position` is like pushing the stage by hand. */
#include <hwtree/stream_model.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { POSITION, TARGET, STATUS, STOP, WRITES };
enum { IDLE, MOVING };
enum { MM_A_SECOND = 2, TICKS_A_SECOND = 20 };

static const hwt_channel_def channels[] = {
    [POSITION] = {"position", .type = HWT_FLOAT, .unit = "mm", .flags = HWT_SETTABLE, .min = 0, .max = 250},
    [TARGET] = {"target", .type = HWT_FLOAT, .unit = "mm"},
    [STATUS] = {"status", .type = HWT_ENUM, .labels = HWT_WORDS("idle", "moving")},
    [STOP] = {"stop", .type = HWT_BOOL, .description = "It was told to stop, and has had no target since"},
    [WRITES] = {"writes", .type = HWT_UINT},
};

static double millimetres(const hwt_model *model, unsigned row)
{
    return hwt_model_get(model, row, 0).f;
}

static bool is_moving(const hwt_model *model)
{
    return hwt_model_get(model, STATUS, 0).u == MOVING;
}

static void tick(hwt_model *model)
{
    if (is_moving(model)) {
        const double step = (double)MM_A_SECOND / TICKS_A_SECOND;
        const double position = millimetres(model, POSITION);
        const double target = millimetres(model, TARGET);
        const double next = fmin(fmax(target, position - step), position + step);
        hwt_model_set(model, POSITION, 0, hwt_float(next));
        hwt_model_set(model, STATUS, 0, hwt_enum(next == target ? IDLE : MOVING));
    }
}

static void aim(hwt_model *model, double target, bool is_stop)
{
    hwt_model_set(model, TARGET, 0, hwt_float(target));
    hwt_model_set(model, STATUS, 0, hwt_enum(target == millimetres(model, POSITION) ? IDLE : MOVING));
    hwt_model_set(model, STOP, 0, hwt_bool(is_stop));
    hwt_model_count(model, WRITES);
}

static void take_target(hwt_model *model, double target)
{
    if (is_moving(model)) {
        hwt_model_reply(model, "err: not idle\r\n");
    } else if (target >= 0 && target <= 250) {
        aim(model, target, false);
        hwt_model_reply(model, "T=%.17g\r\n", target);
    } else {
        hwt_model_reply(model, "err: not 0<=T<=250\r\n");
    }
}

static void command(hwt_model *model, const char *text)
{
    const double position = millimetres(model, POSITION);
    double target = 0;
    if (strcmp(text, "P?") == 0) {
        hwt_model_reply(model, "%.17g\r\n", position);
    } else if (strcmp(text, "T?") == 0) {
        hwt_model_reply(model, "%.17g\r\n", millimetres(model, TARGET));
    } else if (strcmp(text, "S?") == 0) {
        hwt_model_reply(model, "%s\r\n", is_moving(model) ? "moving" : "idle");
    } else if (strcmp(text, "H") == 0) {
        aim(model, position, true);
        hwt_model_reply(model, "T=%.17g,P=%.17g\r\n", position, position);
    } else if (sscanf(text, "T=%lf", &target) == 1) {
        take_target(model, target);
    }
}

static const hwt_stream_face face = {.delimiters = "\r\n", .command = command};

static const hwt_pairing pairings[] = {{"target", .first = "stop=true"}};

HWT_MODEL(.name = "compiled-motor", .summary = "A stage that moves at 2 mm/s", HWT_CHANNELS(channels),
          HWT_STREAM_FACE(face), .tick = tick, .tick_period = 1.0 / TICKS_A_SECOND, .pairings = HWT_TABLE(pairings));
