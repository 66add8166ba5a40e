/* Every wait of a driver ends up in pause_call, which stopping cancels. */
#include "base/clock.h"
#include "run/io.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

enum {
    FIRST_RETRY_NS = 20 * 1000,
    LAST_RETRY_NS = 5 * 1000 * 1000,
    /* A descriptor to signal cancellation would double a large tree's descriptors. */
    CANCEL_CHECK_NS = 100 * 1000 * 1000,
};

struct pause {
    hwt_time until;
    struct pollfd *fd;     /* also ends when this is ready */
    const unsigned *wakes; /* also ends when the device's count of wakes differs from this */
};

static hwt_status pause_on_fd(hwt_io *io, const struct pause *pause)
{
    for (;;) {
        const hwt_time left = pause->until - hwt_now();
        const struct timespec slice = to_timespec(left < 0 ? 0 : left < CANCEL_CHECK_NS ? left : CANCEL_CHECK_NS);
        const int ready = ppoll(pause->fd, 1, &slice, NULL);
        if (ready < 0 && errno != EINTR) {
            return hwt_fail(io, HWT_SYSTEM_ERROR, "poll: %s", strerror(errno));
        }
        if (ready > 0 || io_cancelled(io)) {
            return HWT_OK;
        }
        if (ready == 0 && left <= CANCEL_CHECK_NS) {
            return HWT_TIMEOUT;
        }
    }
}

static void pause_on_lane(hwt_io *io, const struct pause *pause)
{
    struct lane *lane = io->device->lane;
    pthread_mutex_lock(&lane->lock);
    while (!io_cancelled(io) && !(pause->wakes && *pause->wakes != atomic_load(&io->device->seat.wakes)) &&
           cond_wait_until(&lane->changed, &lane->lock, pause->until)) {
    }
    pthread_mutex_unlock(&lane->lock);
}

static hwt_status pause_call(hwt_io *io, const struct pause *pause)
{
    struct lane *lane = io->device->lane;
    const bool let_go = io->visit && io->visit->took_lane && !lane->blocking;
    wakeups_flush(&io->wakeups);
    pool_about_to_block();
    if (let_go) {
        lane_give(lane);
    }
    hwt_status status = HWT_OK;
    if (pause->fd) {
        status = pause_on_fd(io, pause);
    } else {
        pause_on_lane(io, pause);
    }
    if (let_go) {
        lane_take(lane);
    }
    return io_cancelled(io) ? HWT_CANCELLED : status;
}

hwt_status hwt_sleep(hwt_io *io, double seconds)
{
    return pause_call(io, &(struct pause){.until = hwt_after(seconds)});
}

hwt_status hwt_wait_fd(hwt_io *io, hwt_time deadline, int fd, short events)
{
    struct pollfd watched = {.fd = fd, .events = events};
    return pause_call(io, &(struct pause){.until = deadline, .fd = &watched});
}

hwt_status hwt_wait_for(hwt_io *io, hwt_time deadline, hwt_status (*check)(hwt_io *io, void *context), void *context)
{
    for (hwt_time retry = FIRST_RETRY_NS;; retry = retry * 2 < LAST_RETRY_NS ? retry * 2 : LAST_RETRY_NS) {
        /* Both are read before the check, so neither a wake nor a stalled thread can fake a timeout. */
        const unsigned wakes = atomic_load(&io->device->seat.wakes);
        const hwt_time now = hwt_now();
        const hwt_status status = check(io, context);
        if (status != HWT_PENDING) {
            return status;
        }
        if (io_decide(io, "deadline", now >= deadline)) {
            return HWT_TIMEOUT;
        }
        HWT_TRY(
            pause_call(io, &(struct pause){.until = deadline - now < retry ? deadline : now + retry, .wakes = &wakes}));
    }
}

void hwt_wake(hwt_io *io)
{
    lane_wake(io->device);
}
