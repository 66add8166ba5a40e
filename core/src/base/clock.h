/* Time, and waiting by the monotonic clock, so that a jump of the wall clock changes no deadline. */
#ifndef HWT_BASE_CLOCK_H
#define HWT_BASE_CLOCK_H

#include <hwtree/types.h>
#include <pthread.h>
#include <time.h>

#define NANOSECONDS_PER_SECOND INT64_C(1000000000)
#define NEVER INT64_MAX

/* Saturates at about 30 years, so that sums of these cannot overflow. */
hwt_time to_nanoseconds(double seconds);
struct timespec to_timespec(hwt_time time);

static inline double to_seconds(hwt_time time)
{
    return (double)time / NANOSECONDS_PER_SECOND;
}

enum { WALL_TEXT_SIZE = 40 };
/* RFC 3339 in UTC, to the millisecond. Returns `out`. */
const char *format_wall_time(char out[WALL_TEXT_SIZE], hwt_time time);

/* False once `until` has passed. */
bool cond_wait_until(pthread_cond_t *cond, pthread_mutex_t *mutex, hwt_time until);

#endif
