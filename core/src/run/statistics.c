#include "run/statistics.h"
#include "base/clock.h"
#include "channel/system.h"

/* Each request moves the mean an eighth of the way. */
enum { LATENCY_SMOOTHING = 8 };

static const double publishing_period = 0.5;

static void mark_changed(struct lane *lane)
{
    if (!lane->statistics_due) {
        lane->statistics_due = true;
        timer_set(&lane->tree->timers, &lane->statistics_timer, hwt_after(publishing_period));
    }
}

void statistics_add_locked(hwt_device *device, enum statistic which, int64_t amount)
{
    device->seat.statistics.values[which] += amount;
    device->lane->statistics.values[which] += amount;
    mark_changed(device->lane);
}

static void note_latency(struct statistics *statistics, hwt_time latency)
{
    int64_t *values = statistics->values;
    values[LATENCY] += (latency - values[LATENCY]) / (values[COUNT_REQUESTS] ? LATENCY_SMOOTHING : 1);
    values[LATENCY_MAX] = latency > values[LATENCY_MAX] ? latency : values[LATENCY_MAX];
}

void statistics_note_request(hwt_device *device, hwt_time latency)
{
    note_latency(&device->seat.statistics, latency);
    note_latency(&device->lane->statistics, latency);
    statistics_add_locked(device, COUNT_REQUESTS, 1);
}

void statistics_add(hwt_device *device, enum statistic which, int64_t amount)
{
    pthread_mutex_lock(&device->lane->lock);
    statistics_add_locked(device, which, amount);
    pthread_mutex_unlock(&device->lane->lock);
}

static void publish_changed(hwt_channel *channels, const struct statistics *statistics, enum statistic count)
{
    for (enum statistic i = 0; i < count; i++) {
        const int64_t number = statistics->values[i];
        const hwt_value value =
            i == LATENCY || i == LATENCY_MAX ? hwt_float(to_seconds(number)) : hwt_uint((uint64_t)number);
        if (value.u != atomic_load(&channels[i].bits)) {
            system_publish(&channels[i], value);
        }
    }
}

static void publish(const struct lane *lane)
{
    for (size_t i = 0; i < lane->devices.count; i++) {
        const hwt_device *device = lane->devices.items[i];
        publish_changed(system_channel(device, SYS_STATISTICS), &device->seat.statistics, STATISTICS);
        if (device->shares_lane) {
            publish_changed(system_channel(device, SYS_LANE), &lane->statistics, LANE_STATISTICS);
        }
    }
}

void statistics_publish(struct lane *lane)
{
    pthread_mutex_lock(&lane->lock);
    publish(lane);
    pthread_mutex_unlock(&lane->lock);
}

void statistics_count(hwt_device *device, enum statistic which)
{
    statistics_add(device, which, 1);
    statistics_publish(device->lane);
}

void statistics_count_failure(hwt_device *device, hwt_status status)
{
    statistics_add(device, COUNT_TIMEOUTS, status == HWT_TIMEOUT);
    statistics_count(device, COUNT_ERRORS);
}

void statistics_on_timer(struct timer *timer)
{
    struct lane *lane = CONTAINER_OF(timer, struct lane, statistics_timer);
    pthread_mutex_lock(&lane->lock);
    lane->statistics_due = false;
    publish(lane);
    pthread_mutex_unlock(&lane->lock);
}
