/* The context of one call into a driver. */
#ifndef HWT_RUN_IO_H
#define HWT_RUN_IO_H

#include "channel/consumer.h"
#include "tree.h"

enum { REASON_SIZE = 320 };

struct alarm {
    hwt_severity severity;
    hwt_status status;
    const char *reason; /* may be NULL */
};

/* The core's part of an hwt_visit. */
struct visit {
    struct visit *outer;
    hwt_device *child;
    unsigned session; /* the bridge's, on entry */
    bool took_lane;
};

struct hwt_io {
    hwt_device *origin;  /* whose job this is */
    hwt_device *device;  /* the origin, or the bridge being visited */
    struct visit *visit; /* NULL at the origin */
    unsigned session;    /* the origin's; the call is cancelled once that moves on */
    unsigned step;
    double again;
    double charge;
    const atomic_bool *stop; /* set in a task's thread: also cancels it */
    struct tape_call *call;  /* NULL outside the lane */
    struct machine *machine;
    struct command *command;
    const struct flashing *flashing;
    bool is_request; /* it counts as one in the statistics */
    const hwt_channel *channel;
    const struct poll_set *polling; /* set in a poll: a scan then publishes only this set's channels */
    hwt_time time;                  /* of the present scan; 0 until something needs it */
    hwt_array *taken;
    struct task *resting; /* a watch to arm again when the call ends */
    struct alarm alarm;
    struct wakeups wakeups;
    hwt_status failure; /* the status that `message` explains */
    char message[REASON_SIZE];
    char alarm_reason[REASON_SIZE];
};

/* Leaves the two buffers untouched: this is on the path of every read. */
static inline void io_init(hwt_io *io, hwt_device *device, unsigned session)
{
    io->origin = io->device = device;
    io->visit = NULL;
    io->session = session;
    io->step = 0;
    io->again = io->charge = 0;
    io->stop = NULL;
    io->call = NULL;
    io->machine = NULL;
    io->command = NULL;
    io->flashing = NULL;
    io->is_request = false;
    io->channel = NULL;
    io->polling = NULL;
    io->time = 0;
    io->taken = NULL;
    io->resting = NULL;
    io->alarm = (struct alarm){0};
    io->wakeups.count = 0;
    io->failure = HWT_OK;
}

static inline bool io_cancelled(const hwt_io *io)
{
    return atomic_load(&io->origin->session) != io->session || (io->stop && atomic_load(io->stop));
}

/* Wakes consumers and drops what a driver call left over, ready for the next. */
void io_end_call(hwt_io *io);
/* For whatever depends on timing: gives `live`, but in a replay what was recorded. */
bool io_decide(hwt_io *io, const char *decision, bool live);

#endif
