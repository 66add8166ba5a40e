/* Publishes without pause, from a thread and from its write function. */
#include <hwtree/driver.h>
#include <hwtree/task.h>
#include <stdatomic.h>

enum { SETPOINT, WRITES, SUM, LAST, TRIP, PULSE, BURST, CROWD };
enum { CHANGES = 20 };

struct settings {
    double delay;
    unsigned crowd;
    bool chatters;
};

struct state {
    _Atomic double setpoint;
    double sum;
    uint64_t writes;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, delay)},
    {HWT_KEY(struct settings, crowd), .fallback = "1"},
    {HWT_KEY(struct settings, chatters)},
};

static void configure(hwt_setup *setup)
{
    const struct settings *settings = hwt_setup_settings(setup);
    hwt_setup_row(setup, CROWD)->count = settings->crowd;
    if (settings->delay > 0) {
        hwt_setup_blocking(setup);
    }
}

/* Tests write whole numbers, so a readback that was echoed as a write shows in `sum`. */
static hwt_status chatter(hwt_io *io, void *state)
{
    for (unsigned turn = 0;; turn++) {
        hwt_stamp(io, 0);
        hwt_publish(io, SETPOINT, 0, hwt_float(((struct state *)state)->setpoint + (turn % 2 ? 0.125 : 0.0625)));
        HWT_TRY(hwt_sleep(io, 0.001));
    }
}

static hwt_status open_lively(hwt_io *io)
{
    const struct settings *settings = hwt_io_settings(io);
    hwt_publish(io, SETPOINT, 0, hwt_float(0));
    hwt_publish(io, WRITES, 0, hwt_uint(0));
    hwt_publish(io, TRIP, 0, hwt_bool(false));
    return settings->chatters ? hwt_task_thread(io, chatter, hwt_io_state(io)) : HWT_OK;
}

static hwt_status write_setpoint(hwt_io *io, hwt_value *value)
{
    struct state *state = hwt_io_state(io);
    const double delay = ((const struct settings *)hwt_io_settings(io))->delay;
    if (delay > 0) {
        HWT_TRY(hwt_sleep(io, delay));
    }
    state->setpoint = value->f;
    state->sum += value->f;
    hwt_publish(io, SUM, 0, hwt_float(state->sum));
    hwt_publish(io, LAST, 0, *value);
    hwt_publish(io, WRITES, 0, hwt_uint(++state->writes));
    return HWT_OK;
}

static void trip_once(hwt_io *io)
{
    hwt_publish(io, TRIP, 0, hwt_bool(true));
    hwt_stamp(io, 0);
    hwt_publish(io, TRIP, 0, hwt_bool(false));
}

static hwt_status read_trip(hwt_io *io, hwt_value *out)
{
    trip_once(io);
    out->b = false;
    return HWT_OK;
}

static hwt_status pulse(hwt_io *io, hwt_value *value)
{
    (void)value;
    trip_once(io);
    return HWT_OK;
}

static hwt_status burst(hwt_io *io, hwt_value *value)
{
    for (int change = 1 - CHANGES; change <= 0; change++) {
        hwt_stamp(io, 0);
        for (unsigned i = 0; i < ((const struct settings *)hwt_io_settings(io))->crowd; i++) {
            hwt_publish(io, CROWD, i, hwt_float(value->f + i + change));
        }
    }
    return HWT_OK;
}

static const hwt_channel_def channels[] = {
    [SETPOINT] = {"setpoint", .type = HWT_FLOAT, .write = write_setpoint},
    [WRITES] = {"writes", .type = HWT_UINT, .bits = 31},
    [SUM] = {"sum", .type = HWT_FLOAT},
    [LAST] = {"last", .type = HWT_FLOAT},
    [TRIP] = {"trip", .type = HWT_BOOL, .when_set = HWT_MAJOR, .description = "Tripped", .read = read_trip},
    [PULSE] = {"pulse", .type = HWT_BOOL, .write = pulse},
    [BURST] = {"burst", .type = HWT_FLOAT, .write = burst},
    [CROWD] = {"ch#", 1, .type = HWT_FLOAT},
};

static const hwt_default defaults[] = {{"poll", "0"}};

HWT_DRIVER(.name = "lively", .flags = HWT_SOFTWARE, .settings = HWT_SETTINGS(struct settings, keys),
           .defaults = HWT_TABLE(defaults), HWT_CHANNELS(channels), .state_size = sizeof(struct state),
           .configure = configure, .open = open_lively);
