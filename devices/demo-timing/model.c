/* The demonstration timing board: eight engines that drive four terminals, and a log of the edges. */
#include <hwtree/regs_model.h>

enum { ENGINES = 8, OUTPUTS = 4, LOG_ROOM = 128, MOST_EDGES_AT_ONCE = 1000 };
enum { SIM_LEVEL, SIM_LATENCY, SIM_WRITES };
enum { IDLE, ARMED, ACTIVE, FINISHED };
enum { STEP, SINGLE_PULSE, PULSE_TRAIN };

struct engine {
    uint32_t words[13]; /* state, form, tag; then start, width, period, end and measured, in two each */
    int64_t next;
    bool is_within_pulse;
};

struct board {
    int64_t epoch, latched;
    uint32_t mark, vector, levels;
    struct engine engines[ENGINES];
    struct edge {
        uint32_t word;
        int64_t time;
    } log[LOG_ROOM], taken;
    unsigned first, count;
    bool has_overflowed, has_news;
};

static const hwt_channel_def channels[] = {
    [SIM_LEVEL] = {"out#", OUTPUTS, .type = HWT_BOOL, .description = "Level of the terminal"},
    [SIM_LATENCY] = {"latency", .type = HWT_UINT, .flags = HWT_SETTABLE, .unit = "ns", .max = 1e6,
                     .description = "How late an event begins"},
    [SIM_WRITES] = {"writes", .type = HWT_UINT, .description = "Events that were armed"},
};

static void power_up(hwt_model *model, bool in_service)
{
    (void)in_service;
    ((struct board *)hwt_model_state(model))->epoch = hwt_wall_time() - hwt_now();
    for (unsigned i = 0; i < OUTPUTS; i++) {
        hwt_model_set(model, SIM_LEVEL, i, hwt_bool(false));
    }
}

static int64_t pair(const struct engine *engine, unsigned word)
{
    return (int64_t)((uint64_t)engine->words[word + 1] << 32 | engine->words[word]);
}

static void drive(hwt_model *model, const struct engine *engine, bool is_active, int64_t time)
{
    struct board *board = hwt_model_state(model);
    const unsigned terminal = engine->words[1] % OUTPUTS;
    const bool level = (engine->words[1] >> 4 & 1) == is_active;
    board->has_news = true;
    if (level == (board->levels >> terminal & 1)) {
        return;
    }
    board->levels ^= 1U << terminal;
    hwt_model_set(model, SIM_LEVEL, terminal, hwt_bool(level));
    board->has_overflowed = board->has_overflowed || board->count == LOG_ROOM;
    if (!board->has_overflowed) {
        board->log[(board->first + board->count++) % LOG_ROOM] = (struct edge){0x100 | level << 4 | terminal, time};
    }
}

static void step(hwt_model *model, struct engine *engine)
{
    const unsigned kind = engine->words[1] >> 8 & 3;
    const int64_t end = kind == PULSE_TRAIN && pair(engine, 9) ? pair(engine, 9) : INT64_MAX;
    if (engine->words[0] == ARMED) {
        engine->words[0] = ACTIVE;
        engine->words[11] = (uint32_t)engine->next;
        engine->words[12] = (uint32_t)(engine->next >> 32);
    }
    engine->is_within_pulse = !engine->is_within_pulse && engine->next < end;
    drive(model, engine, engine->is_within_pulse, engine->next);
    if (kind == STEP || (kind == SINGLE_PULSE && !engine->is_within_pulse) || engine->next >= end) {
        engine->words[0] = FINISHED;
    }
    engine->next += engine->is_within_pulse ? pair(engine, 5) : pair(engine, 7) - pair(engine, 5);
    engine->next = engine->next < end ? engine->next : end;
}

static struct engine *first_due(struct board *board, int64_t now)
{
    struct engine *first = NULL;
    for (struct engine *engine = board->engines; engine < board->engines + ENGINES; engine++) {
        if ((engine->words[0] == ARMED || engine->words[0] == ACTIVE) && engine->next <= now) {
            now = engine->next;
            first = engine;
        }
    }
    return first;
}

static int64_t advance(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    const int64_t now = board->epoch + hwt_now();
    struct engine *engine = NULL;
    for (unsigned edges = 0; (engine = first_due(board, now)) != NULL; edges++) {
        /* A clock of megahertz is not played edge by edge. */
        if (edges >= MOST_EDGES_AT_ONCE && engine->words[0] == ACTIVE && engine->words[1] >> 8 == PULSE_TRAIN) {
            const int64_t until = pair(engine, 9) && pair(engine, 9) < now ? pair(engine, 9) : now;
            engine->next += (until - engine->next) / pair(engine, 7) * pair(engine, 7);
            board->has_overflowed = true;
        }
        step(model, engine);
    }
    return now;
}

static void tick(hwt_model *model)
{
    struct board *board = hwt_model_state(model);
    advance(model);
    if (board->has_news && board->vector) {
        hwt_model_interrupt(model, 0, board->vector);
    }
    board->has_news = false;
}

static uint32_t take_edge(struct board *board)
{
    board->taken = board->count ? board->log[board->first] : (struct edge){board->has_overflowed << 9, 0};
    board->first = (board->first + (board->count > 0)) % LOG_ROOM;
    board->count -= board->count > 0;
    return board->taken.word;
}

static bool read_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t *value)
{
    (void)bank;
    struct board *board = hwt_model_state(model);
    if (offset >= 0x100 && offset < 0x300 && offset % 0x40 < sizeof board->engines->words) {
        if (offset % 0x40 == 0) {
            advance(model);
        }
        *value = board->engines[(offset - 0x100) / 0x40].words[offset % 0x40 / 4];
        return width == 4;
    }
    if (offset == 0x0C || offset == 0x14) {
        board->latched = advance(model);
    }
    if (offset == 0x14) {
        board->count = board->has_overflowed = false;
    }
    const uint32_t edge = offset == 0x18 ? take_edge(board) : 0;
    const uint32_t words[] = {
        'T' << 24 | 'I' << 16 | 'M' << 8 | '1', board->mark,   board->vector, (uint32_t)board->latched,
        (uint32_t)(board->latched >> 32),       board->levels, edge,          (uint32_t)board->taken.time,
        (uint32_t)(board->taken.time >> 32)};
    *value = words[offset / 4 % HWT_COUNT(words)];
    return width == 4 && offset < sizeof words;
}

static void command(hwt_model *model, struct engine *engine, bool arms)
{
    const int64_t now = advance(model);
    const bool is_sound =
        engine->words[1] >> 8 != PULSE_TRAIN || (pair(engine, 5) > 0 && pair(engine, 7) > pair(engine, 5));
    if (engine->words[0] == ACTIVE) {
        drive(model, engine, false, now);
    }
    engine->words[0] = arms && is_sound && pair(engine, 3) > now ? ARMED : IDLE;
    engine->is_within_pulse = false;
    engine->next = pair(engine, 3) + (int64_t)hwt_model_get(model, SIM_LATENCY, 0).u;
    if (arms) {
        hwt_model_count(model, SIM_WRITES);
    }
}

static bool write_register(hwt_model *model, unsigned bank, uint64_t offset, unsigned width, uint32_t value)
{
    (void)bank;
    struct board *board = hwt_model_state(model);
    if (width == 4 && (offset == 0x04 || offset == 0x08)) {
        *(offset == 0x04 ? &board->mark : &board->vector) = value;
        return true;
    }
    if (width != 4 || offset < 0x100 || offset >= 0x300 || offset % 0x40 / 4 > 10) {
        return false;
    }
    struct engine *engine = &board->engines[(offset - 0x100) / 0x40];
    if (offset % 0x40 == 0) {
        command(model, engine, value);
    } else if (engine->words[0] == IDLE) {
        engine->words[offset % 0x40 / 4] = value;
    }
    return true;
}

static const hwt_regs_face face = {read_register, write_register};

HWT_MODEL(.name = "demo-timing", .summary = "An exact clock, and terminals that lead nowhere", HWT_CHANNELS(channels),
          .state_size = sizeof(struct board), HWT_REGS_FACE(face), .power_up = power_up, .tick = tick,
          .tick_period = 0.005);
