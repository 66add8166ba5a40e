/* The demonstration camera, looking at a beam spot on a ruled screen. */
#include <hwtree/regs_model.h>
#include <math.h>

enum { COLUMNS = 256, ROWS = 192, WHITE = 4095 };
enum { SPOT_X, SPOT_Y, SPOT_SIZE, FLOODED, FLOOD, WRITES };

struct camera {
    uint32_t registers[9];
    uint32_t missed;
    hwt_time next_frame;
    float across[COLUMNS], down[ROWS]; /* the spot's profiles, in the frame that waits */
    bool is_flooded;
    uint32_t flood;
};

enum { IDENTITY, MARK, IRQ, RUNNING, PERIOD, FULL, MISSED, TIME_LOW, TIME_HIGH };

static const hwt_channel_def channels[] = {
    [SPOT_X] = {"x", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .precision = 1, .description = "Column of the spot"},
    [SPOT_Y] = {"y", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .precision = 1, .description = "Row of the spot"},
    [SPOT_SIZE] = {"size", .type = HWT_FLOAT, .flags = HWT_SETTABLE, .precision = 1, .min = 1, .max = 100,
                   .description = "Its standard deviation in pixels"},
    [FLOODED] = {"flooded", .type = HWT_BOOL, .flags = HWT_SETTABLE,
                 .description = "Even light takes the place of the scene"},
    [FLOOD] = {"flood", .type = HWT_UINT, .flags = HWT_SETTABLE, .max = WHITE,
               .description = "What each sample then gets"},
    [WRITES] = {"writes", .type = HWT_UINT, .description = "Writes of the frame rate"},
};

static void power_up(hwt_model *model, bool in_service)
{
    (void)in_service;
    struct camera *camera = hwt_model_state(model);
    camera->registers[IDENTITY] = 'C' << 24 | 'A' << 16 | 'M' << 8 | '1';
    camera->registers[PERIOD] = 12;
}

static void profile(float *values, size_t count, double centre, double size)
{
    for (size_t i = 0; i < count; i++) {
        /* A user may set NaN, which gives no spot. */
        values[i] = (float)fmax(0, exp(-0.5 * pow(((double)i - centre) / size, 2)));
    }
}

static void expose(hwt_model *model, struct camera *camera)
{
    const double size = hwt_model_input(model, SPOT_SIZE, 0, 22, 4);
    const int64_t time = hwt_wall_time();
    profile(camera->across, COLUMNS, hwt_model_input(model, SPOT_X, 0, 128, 40), size);
    profile(camera->down, ROWS, hwt_model_input(model, SPOT_Y, 0, 96, 25), size);
    camera->is_flooded = hwt_model_get(model, FLOODED, 0).b;
    camera->flood = (uint32_t)hwt_model_get(model, FLOOD, 0).u;
    camera->registers[FULL] = 1;
    camera->registers[MISSED] = camera->missed;
    camera->registers[TIME_LOW] = (uint32_t)time;
    camera->registers[TIME_HIGH] = (uint32_t)(time >> 32);
    camera->missed = 0;
}

static void tick(hwt_model *model)
{
    struct camera *camera = hwt_model_state(model);
    const hwt_time period = camera->registers[PERIOD] * INT64_C(1000000000) / 60;
    if (!camera->registers[RUNNING] || hwt_now() < camera->next_frame) {
        return;
    }
    const hwt_time due = (hwt_now() - camera->next_frame) / period + 1;
    camera->next_frame += due * period;
    camera->missed += (uint32_t)due - !camera->registers[FULL];
    if (!camera->registers[FULL]) {
        expose(model, camera);
    }
    if (camera->registers[IRQ]) {
        hwt_model_interrupt(model, 0, camera->registers[IRQ]);
    }
}

/* Red, two greens that differ a little, and blue. */
static uint32_t sample(const struct camera *camera, size_t index)
{
    static const float spot[] = {0.85F, 0.62F, 0.6F, 0.25F};
    static const float screen[] = {0.02F, 0.04F, 0.04F, 0.12F};
    const size_t column = index / 4 % COLUMNS;
    const size_t row = index / 4 / COLUMNS;
    const float rule = column % 32 == 0 || row % 32 == 0 ? 0.1F : 0;
    return (uint32_t)(WHITE *
                      (screen[index % 4] + rule + spot[index % 4] * camera->across[column] * camera->down[row]));
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    (void)bank;
    const struct camera *camera = hwt_model_state(model);
    if (offset >= 0x10000 && offset < 0x10000 + 8 * COLUMNS * ROWS && width == 2) {
        *value = camera->is_flooded ? camera->flood : sample(camera, (offset - 0x10000) / 2);
        return true;
    }
    *value = camera->registers[offset / 4 % HWT_COUNT(camera->registers)];
    return offset < sizeof camera->registers && width == 4;
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    (void)bank;
    struct camera *camera = hwt_model_state(model);
    if (width != 4 || offset / 4 < MARK || offset / 4 > FULL || (offset / 4 == PERIOD && value == 0)) {
        return false;
    }
    camera->registers[offset / 4] = value;
    if (offset / 4 == PERIOD) {
        hwt_model_count(model, WRITES);
    }
    if (offset / 4 == RUNNING) {
        camera->registers[FULL] = camera->missed = 0;
        camera->next_frame = hwt_now();
    }
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

static const hwt_pairing pairings[] = {{"image.ch0.buffer", .counterpart = "flood", .first = "sim.flooded=true"}};

HWT_MODEL(.name = "demo-camera", .summary = "A wandering beam spot on a ruled screen", HWT_CHANNELS(channels),
          .state_size = sizeof(struct camera), HWT_REGS_FACE(face), .power_up = power_up, .tick = tick,
          .tick_period = 0.008, .pairings = HWT_TABLE(pairings));
