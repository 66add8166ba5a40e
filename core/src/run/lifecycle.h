/* A device's state, and the job that opens and closes it to match.
 *
 * A session is one stay of a device, from open to loss or stop. Ending it is a matter of raising a
 * counter, which any thread can do at once: that cancels the calls under way and bars them from
 * publishing. The closing then happens in the device's lane, children first.
 */
#ifndef HWT_RUN_LIFECYCLE_H
#define HWT_RUN_LIFECYCLE_H

#include "run/lane.h"
#include "run/opening.h"

/* Guarded by the tree's state lock, `opening` apart, which belongs to the lane. */
struct lifecycle {
    struct job job;
    struct timer retry;
    bool wanted;
    enum { CLOSED, OPENING, OPEN } phase;
    unsigned open_session;
    unsigned open_children;
    bool init_due;
    double backoff;
    hwt_time retry_at;
    hwt_time on_since;
    struct opening opening;
};

void lifecycle_init(hwt_device *device);
void lifecycle_start(hwt_tree *tree);
/* Cancels all calls and requests, and leaves the bridges usable for the closing. */
void lifecycle_halt(hwt_tree *tree);
/* After the halt: closes every device, and waits for that. */
void lifecycle_close(hwt_tree *tree);

/* Puts the device and all below it into `error`, unless `session` has ended already. */
void lifecycle_lose(hwt_device *device, unsigned session, const char *reason);
/* The hardware has forgotten its settings: run `init` at the next open. */
void lifecycle_forget(hwt_device *device);
/* Whether `init` must run now; and that it has. */
bool lifecycle_init_is_due(hwt_device *device);
void lifecycle_init_done(hwt_device *device);

/* "device 'dvm' is in state error: no reply". Takes only the device's publishing lock. Returns `out`. */
const char *lifecycle_explain(hwt_device *device, char *out, size_t out_size);

#endif
