/* A device's state, and the job that opens and closes it to match.
 *
 * A session is one stay of a device, from open to loss or stop. Ending it is a matter of raising a
 * counter, which any thread can do at once: that cancels the calls under way and bars them from
 * publishing. The closing then happens in the device's lane, children first.
 */
#ifndef HWT_LIFE_LIFECYCLE_H
#define HWT_LIFE_LIFECYCLE_H

#include "life/machine.h"
#include "life/opening.h"
#include "run/lane.h"

enum { NOTE_SIZE = 400 };

/* Guarded by the tree's state lock, `opening` apart, which belongs to the lane. */
struct lifecycle {
    struct job job;
    struct timer retry;
    enum { CLOSED, OPENING, OPEN } phase;
    bool wanted;    /* it is meant to be on */
    bool held;      /* it waits for a reset */
    bool resetting; /* the next open is part of a reset */
    bool going_off; /* it is open, and will be off once it has closed */
    bool was_lost;
    unsigned open_session;
    unsigned open_children;
    unsigned threads;
    unsigned power_cuts, power_cuts_made_good; /* while they differ, `init` and restoring are due */
    double backoff;
    hwt_time retry_at;
    hwt_time on_since;
    char note[NOTE_SIZE]; /* what went wrong with restoring or safe values; the reason of `on` or `off` */
    struct opening opening;
    struct changes changes;
    struct flashing *flashing; /* NULL unless verified images wait, or are being written */

    /* Safe values; see safe.h. */
    bool safe_due;
    unsigned safe_session;
    size_t safe_cursor;
    struct write safe_write;
    struct timer safe_timer;
    hwt_time safe_deadline; /* 0 until it is the device's turn */

    struct command *waiters; /* for the state to settle */
    struct timer waiters_timer;
};

/* lifecycle.c: the job. All but the first need the state lock. */
void lifecycle_init(hwt_device *device);
void lifecycle_set_state(hwt_device *device, hwt_state state, const char *reason);
/* Cancels the device's calls, makes its channels invalid, and stops its groups. */
void lifecycle_end_session(hwt_device *device, bool before_safe_values);
void lifecycle_add_note(hwt_device *device, const char *text);
bool lifecycle_has_init(const hwt_device *device);

/* loss.c. Each takes the state lock, but the last. */
/* Puts the device and all below it into `error`, unless `session` has ended already. */
void lifecycle_lose(hwt_device *device, unsigned session, const char *reason);
/* The hardware has forgotten its settings. */
void lifecycle_forget(hwt_device *device);
/* For a request that the driver diverted: whatever the device was doing, it now waits for a reset. */
void lifecycle_divert(hwt_device *device, hwt_state state, const char *reason);
void lifecycle_fail_locked(hwt_device *device, hwt_state state, const char *reason);

/* switching.c: what users ask for. Each takes the state lock. */
void lifecycle_start(hwt_tree *tree);
/* Checks a request; with `carry_out`, also begins it. `changes` (may be NULL) says whether there is anything
 * to do. The error gives the cause alone. */
hwt_status lifecycle_request(hwt_device *device, hwt_state to, bool carry_out, bool *changes, hwt_error *error);
/* Cancels all calls and requests, and leaves the bridges usable for the closing. */
void lifecycle_halt(hwt_tree *tree);
/* After the halt: writes the safe values, closes every device, and waits for that. */
void lifecycle_close(hwt_tree *tree);
/* Needs the state lock: closes the device and those below it, with no safe values, and has it open again. */
void lifecycle_take_for_flashing(hwt_device *device);
/* Needs the state lock: whether the device has arrived, for good or ill, where it was last sent. */
bool lifecycle_is_settled(const hwt_device *device);

/* Why it cannot be used. Takes only the device's publishing lock. Returns `out`. */
const char *lifecycle_explain(hwt_device *device, char *out, size_t out_size);

#endif
