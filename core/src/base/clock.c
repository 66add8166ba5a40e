#include "base/clock.h"

#include <stdio.h>

#include <errno.h>

static hwt_time read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * NANOSECONDS_PER_SECOND + now.tv_nsec;
}

hwt_time hwt_wall_time(void)
{
    return read_clock(CLOCK_REALTIME);
}

hwt_time hwt_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

hwt_time to_nanoseconds(double seconds)
{
    if (!(seconds > 0)) {
        return 0;
    }
    return (hwt_time)((seconds < 1e9 ? seconds : 1e9) * NANOSECONDS_PER_SECOND + 0.5);
}

hwt_time hwt_after(double seconds)
{
    return hwt_now() + to_nanoseconds(seconds);
}

struct timespec to_timespec(hwt_time time)
{
    return (struct timespec){.tv_sec = time / NANOSECONDS_PER_SECOND, .tv_nsec = time % NANOSECONDS_PER_SECOND};
}

bool cond_wait_until(pthread_cond_t *cond, pthread_mutex_t *mutex, hwt_time until)
{
    const struct timespec limit = to_timespec(until);
    return pthread_cond_clockwait(cond, mutex, CLOCK_MONOTONIC, &limit) != ETIMEDOUT;
}

const char *format_wall_time(char out[WALL_TEXT_SIZE], hwt_time time)
{
    const struct timespec split = to_timespec(time);
    struct tm utc;
    const size_t used = strftime(out, WALL_TEXT_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&split.tv_sec, &utc));
    snprintf(out + used, WALL_TEXT_SIZE - used, ".%03dZ", (int)(split.tv_nsec / 1000000));
    return out;
}
