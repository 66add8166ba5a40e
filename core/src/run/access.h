/* Reading and writing a channel through its driver, inside the lane. Each function publishes the outcome,
 * good or bad, and loses the device when that is what the failure means. Each may give HWT_PENDING. */
#ifndef HWT_RUN_ACCESS_H
#define HWT_RUN_ACCESS_H

#include <hwtree/task.h>

hwt_status access_scan(hwt_io *io);
hwt_status access_input(hwt_io *io);
/* The channel must be readable. */
hwt_status access_read(hwt_io *io, hwt_channel *channel);

hwt_status access_task(hwt_io *io, hwt_task task, void *context);
hwt_status access_message(hwt_io *io, const hwt_message_def *def, const char *const *parameters);

/* At HWT_LOG_STACK these log the way into and out of the driver. The second returns `status`. */
void access_enter(hwt_io *io, const char *what);
hwt_status access_leave(hwt_io *io, const char *what, hwt_status status);

/* A write in progress: it may be parked in any of its three parts. */
struct write {
    hwt_channel *asked_of; /* these three as the user gave them */
    hwt_value asked;
    uint64_t asked_mask;
    hwt_channel *channel; /* the word, if a bit field was written */
    hwt_value value;      /* in the driver's units */
    uint64_t mask;        /* 0 for all bits */
    enum { WRITE_FETCH, WRITE_SEND, WRITE_READ_BACK } part;
    unsigned step;
};

/* Checks a user's value against the channel, and readies `write`. Strings and arrays stay borrowed. */
hwt_status write_prepare(struct write *write, hwt_channel *channel, hwt_value value, uint64_t mask, hwt_error *error);
hwt_status access_write(hwt_io *io, struct write *write);

/* Counts a driver call's result for or against the device, and returns it. */
hwt_status access_judge(hwt_io *io, hwt_status status);

#endif
