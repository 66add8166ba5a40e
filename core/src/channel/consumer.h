/* Queues of samples for subscribers. */
#ifndef HWT_CHANNEL_CONSUMER_H
#define HWT_CHANNEL_CONSUMER_H

#include <hwtree/app.h>

/* Consumers that a scan has given work, and will wake once when it ends. */
struct wakeups {
    size_t count;
    hwt_consumer *consumers[8];
};

void wakeups_deliver(struct wakeups *wakeups);

static inline void wakeups_flush(struct wakeups *wakeups)
{
    if (wakeups->count) {
        wakeups_deliver(wakeups);
    }
}

/* Queues the channel's last sample for each of its subscriptions. Needs the publishing lock. */
void consumers_offer(hwt_channel *channel, struct wakeups *wakeups);

#endif
