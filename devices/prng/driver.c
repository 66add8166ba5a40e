/* Pseudo-random numbers: a device with no hardware, fast or slow. */
#include <hwtree/driver.h>
#include <stdlib.h>

struct settings {
    unsigned seed;
    double delay;
};

struct state {
    unsigned seed;
    hwt_time ready;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, seed), .fallback = "1", .help = "where the sequence starts, at each open"},
    {HWT_KEY(struct settings, delay), .fallback = "0", .max = 3600, .help = "seconds that each reading takes"},
};

static const hwt_default defaults[] = {{"poll", "0"}};

static void configure(hwt_setup *setup)
{
    if (((const struct settings *)hwt_setup_settings(setup))->delay > 0) {
        hwt_setup_blocking(setup);
    }
}

static hwt_status open_generator(hwt_io *io)
{
    ((struct state *)hwt_io_state(io))->seed = ((const struct settings *)hwt_io_settings(io))->seed;
    return HWT_OK;
}

static hwt_status read_raw(hwt_io *io, hwt_value *out)
{
    const struct settings *settings = hwt_io_settings(io);
    struct state *state = hwt_io_state(io);
    if (settings->delay > 0) {
        state->ready = hwt_io_step(io) == 0 ? hwt_after(settings->delay) : state->ready;
        const hwt_time left = state->ready - hwt_now();
        if (left > 0) {
            return hwt_again(io, (double)left / 1e9);
        }
    }
    out->i = rand_r(&state->seed);
    return HWT_OK;
}

static const hwt_channel_def channels[] = {
    {"raw", .type = HWT_INT, .max = RAND_MAX, .description = "The next value of rand_r", .read = read_raw},
};

HWT_DRIVER(.name = "prng", .summary = "Pseudo-random numbers from rand_r", .evidence = "Software only.",
           .flags = HWT_SOFTWARE, .settings = HWT_SETTINGS(struct settings, keys), .defaults = HWT_TABLE(defaults),
           HWT_CHANNELS(channels), .state_size = sizeof(struct state), .configure = configure, .open = open_generator);
