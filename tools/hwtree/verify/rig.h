/* The simulated tree in which a driver is tried, and the steps that checks are made of.
 *
 * A step that goes wrong notes the first problem in the rig and returns false, so a check is a chain of steps
 * joined by &&, which ends in rig_conclude.
 */
#ifndef HWTREE_VERIFY_RIG_H
#define HWTREE_VERIFY_RIG_H

#include "verify/pair.h"
#include "verify/report.h"

struct rig {
    const char *path, *driver;
    const char *const *macros;
    struct tally tally;
    size_t swept; /* channels that followed their counterparts, or led them */

    hwt_tree *tree;
    hwt_device *subject;
    struct pair *pairs; /* of the subject and all below it */
    size_t pair_count;
    hwt_consumer *writes, *readings;
    bool is_spoiled;  /* a check failed, so the next needs a new tree */
    bool is_dead;     /* a new tree did not come on */
    bool is_hopeless; /* a sweep failed, and every later check would fail over the same channel */
    char problem[1024];
};

#define FOR_EACH_PAIR(pair, rig) \
    for (struct pair * (pair) = (rig)->pairs; (pair) < (rig)->pairs + (rig)->pair_count; (pair)++)

/* rig.c */
bool rig_problem(struct rig *rig, const char *format, ...) HWT_PRINTF(2, 3);
/* Prints the check's line: the problem if there is one, else what was seen. */
bool rig_conclude(struct rig *rig, const char *check, const char *format, ...) HWT_PRINTF(3, 4);
bool rig_load(struct rig *rig, hwt_report_sink report);
bool rig_start(struct rig *rig);
void rig_unload(struct rig *rig);
/* Gives a tree that is on, with its inputs held still and its outputs away from their first values. */
bool rig_prepare(struct rig *rig);
/* Whether `device` is `top`, or sits somewhere on it. */
bool is_below(const hwt_device *device, const hwt_device *top);
bool rig_has(const struct rig *rig, const hwt_device *device);
/* How long to wait for what should come soon. */
hwt_time rig_deadline(const struct rig *rig);
/* Pauses, unless the deadline has passed. */
bool keep_waiting(hwt_time deadline);
bool rig_await_state(struct rig *rig, hwt_channel *state, hwt_state wanted);
/* For the subject and all below it. */
bool rig_await_on(struct rig *rig);
bool rig_set(struct rig *rig, const hwt_device *device, const char *name, hwt_value value);
bool rig_send(struct rig *rig, const char *target, const char *message);
/* Mutes the device, and waits for it to be lost. False, with no problem noted, if it stays on. */
bool rig_lose(struct rig *rig, const hwt_device *device);

/* steps.c */
/* Makes the writes of a pairing's `first` or `then`. */
bool step_writes(struct rig *rig, const struct pair *pair, const char *writes);
/* Makes those of `first`, and starts the line of a buffer. */
bool step_enable(struct rig *rig, const struct pair *pair);
bool step_set_model(struct rig *rig, const struct pair *pair, hwt_value value);
/* Gives an invalid sample if the read fails. Release it. */
hwt_sample step_read(const struct pair *pair);
/* The channel is good, and agrees with the model. */
bool step_await_agreement(struct rig *rig, const struct pair *pair);
/* It agrees, or is invalid. */
bool step_await_truth(struct rig *rig, const struct pair *pair);
/* The same as step_await_agreement for all that only show this channel of the model. */
bool step_await_followers(struct rig *rig, const hwt_channel *model);
/* Writes the channel; the model must get the value that the driver says was set. */
bool step_drive(struct rig *rig, const struct pair *pair, hwt_value value);
bool step_confirm(struct rig *rig, const struct pair *pair, hwt_value asked, const hwt_sample *set);
/* The best channel of a device with which to see that it works; NULL if there is none. */
struct pair *step_probe(struct rig *rig, const hwt_device *device, bool output);
/* Moves an input of each device a little. */
bool step_move_inputs(struct rig *rig);
/* Each channel that can be read is right, and no other shows a wrong value as good. */
bool step_all_agree(struct rig *rig);
/* The devices are on, they agree with their models, nothing has been written, and a write arrives. */
bool step_works(struct rig *rig);

/* watch.c */
/* From here on, notes what reaches the models' outputs, and what the channels show. */
void watch_begin(struct rig *rig);
void watch_end(struct rig *rig);
bool watch_no_write(struct rig *rig);
/* As that, but outputs may have changed by themselves. */
bool watch_no_counted_write(struct rig *rig);
bool watch_no_wrong_value(struct rig *rig);

/* The checks. */
void check_start(struct rig *rig);
void check_sweeps(struct rig *rig);
/* These two are parts of the sweeps. */
void check_time_events(struct rig *rig);
void report_unswept(struct rig *rig);
void check_limits(struct rig *rig);
void check_states(struct rig *rig);
void check_faults(struct rig *rig);
void check_reopening(struct rig *rig);
void check_stop(struct rig *rig);

#endif
