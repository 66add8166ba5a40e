/* Counters for each device and lane. Those on the path of every request reach their channels twice a
 * second, or when one is read afresh; errors, timeouts and reconnects do so at once. */
#ifndef HWT_RUN_STATISTICS_H
#define HWT_RUN_STATISTICS_H

#include "run/timer.h"

enum statistic {
    COUNT_REQUESTS,
    COUNT_ERRORS,
    COUNT_TIMEOUTS,
    COUNT_RECONNECTS,
    QUEUE_DEPTH,
    LATENCY,
    LATENCY_MAX,
    LANE_STATISTICS, /* a lane has only those above */
    COUNT_OVERRUNS = LANE_STATISTICS,
    COUNT_DROPPED,
    STATISTICS,
};

/* Guarded by the lane's lock. The latencies are nanoseconds. */
struct statistics {
    int64_t values[STATISTICS];
};

struct lane;

/* These two need the lane's lock. */
void statistics_add_locked(hwt_device *device, enum statistic which, int64_t amount);
void statistics_note_request(hwt_device *device, hwt_time latency);

/* These take it. */
void statistics_add(hwt_device *device, enum statistic which, int64_t amount);
/* Adds one, and publishes it now. */
void statistics_count(hwt_device *device, enum statistic which);
void statistics_count_failure(hwt_device *device, hwt_status status);
void statistics_publish(struct lane *lane);
void statistics_on_timer(struct timer *timer);

#endif
