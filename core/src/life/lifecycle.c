#include "life/lifecycle.h"
#include "base/clock.h"
#include "channel/publish.h"
#include "channel/system.h"
#include "firmware/flashing.h"
#include "life/command.h"
#include "life/groups.h"
#include "life/safe.h"
#include "run/io.h"
#include "run/log.h"
#include "store/tape.h"

#include <stdio.h>
#include <string.h>

/* Waiting nine times as long as the last try took leaves nine tenths of a shared line to the others. */
static const double retry_spacing = 9;

void lifecycle_set_state(hwt_device *device, hwt_state state, const char *reason)
{
    machine_set(&device->machine, state, reason, state == HWT_STATE_ON || state == HWT_STATE_OFF);
    commands_settle(device);
}

void lifecycle_add_note(hwt_device *device, const char *text)
{
    char *note = device->lifecycle.note;
    const size_t used = strlen(note);
    snprintf(note + used, NOTE_SIZE - used, "%s%s", used ? "; " : "", text);
}

void lifecycle_end_session(hwt_device *device, bool before_safe_values)
{
    atomic_store(&device->serving, 0);
    /* Session 0 stands for none. */
    if (atomic_fetch_add(&device->session, 1) + 1 == 0) {
        atomic_fetch_add(&device->session, 1);
    }
    (before_safe_values ? publish_going_off : publish_offline)(device);
    groups_take_down(device);
    /* A call may be waiting in any of the bridges above its device. */
    lane_wake(device);
    for (hwt_device *above = device; above; above = above->parent) {
        lane_stir(above);
    }
    lane_submit(&device->lifecycle.job);
}

/* The steps below are entered and left with the state lock held. */

static void begin_call(hwt_device *device, hwt_io *io, unsigned session, enum tape_call_kind kind)
{
    io_init(io, device, session);
    io->call = &device->lifecycle.job.call;
    if (device->track) {
        tape_begin(io, kind, NULL);
    }
}

static enum job_result close_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    hwt_tree *tree = device->tree;
    if (life->open_children || life->threads) {
        return JOB_DONE; /* the last to end calls again */
    }
    atomic_store(&device->carrying, false);
    begin_call(device, io, atomic_load(&device->session), CALL_CLOSE);
    pthread_mutex_unlock(&tree->state_lock);
    machine_tell_driver(io);
    opening_undo(io);
    publish_offline(device);
    pthread_mutex_lock(&tree->state_lock);

    const bool shares_line = device->lane->end_devices > 1 && !device->driver->ports;
    if (life->phase == OPENING && shares_line && life->backoff > 0) {
        const hwt_time spaced = hwt_after(life->opening.cost * retry_spacing);
        life->retry_at = spaced > life->retry_at ? spaced : life->retry_at;
    }
    life->phase = CLOSED;
    if (life->going_off) {
        life->going_off = false;
        lifecycle_set_state(device, HWT_STATE_OFF, life->note);
    }
    if (device->parent && --device->parent->lifecycle.open_children == 0) {
        lane_submit(&device->parent->lifecycle.job);
    }
    tree->open_devices--;
    pthread_cond_broadcast(&tree->state_changed);
    return JOB_YIELD;
}

static void come_on(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    life->phase = OPEN;
    life->resetting = false;
    life->on_since = hwt_now();
    atomic_store(&device->carrying, true);
    atomic_store(&device->serving, io->session);
    if (life->was_lost) {
        life->was_lost = false;
        statistics_count(device, COUNT_RECONNECTS);
    }
    lifecycle_set_state(device, HWT_STATE_ON, life->note);
    poll_start(device);
    for (size_t i = 0; i < device->children.count; i++) {
        struct lifecycle *child = &((hwt_device *)device->children.items[i])->lifecycle;
        child->retry_at = 0;
        lane_submit(&child->job);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
    tasks_start(device);
    groups_bring_up(io);
    if (device->track) {
        tape_end(io);
        tape_came_on(device);
    }
    pthread_mutex_lock(&device->tree->state_lock);
}

static enum job_result open_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    if (flashing_has_begun(device)) {
        return flashing_step(device, io);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
    bool finished = false;
    const hwt_status status = opening_step(io, &finished);
    pthread_mutex_lock(&device->tree->state_lock);
    if (io_cancelled(io)) {
        return JOB_YIELD;
    }
    if (status == HWT_PENDING) {
        return JOB_PARK;
    }
    if (status != HWT_OK) {
        statistics_count_failure(device, status);
        lifecycle_fail_locked(device, HWT_STATE_ERROR, hwt_io_cause(io, status));
    } else if (finished && life->power_cuts != life->power_cuts_made_good) {
        lifecycle_fail_locked(device, HWT_STATE_ERROR, "the hardware has lost its state");
    } else if (finished) {
        come_on(device, io);
        return JOB_DONE;
    }
    return JOB_YIELD;
}

bool lifecycle_has_init(const hwt_device *device)
{
    return device->parent || device->driver->open || device->init_steps.count;
}

static enum job_result begin_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    hwt_device *bridge = device->parent;
    if (!life->wanted || life->held) {
        return JOB_DONE;
    }
    if (hwt_device_state(device) == HWT_STATE_OFF && lifecycle_has_init(device)) {
        lifecycle_set_state(device, HWT_STATE_INIT, "");
    }
    if (bridge && !atomic_load(&bridge->serving)) {
        char reason[REASON_SIZE];
        if (is_bad_state(hwt_device_state(bridge)) && hwt_device_state(device) != HWT_STATE_ERROR) {
            life->resetting = false;
            lifecycle_set_state(device, HWT_STATE_ERROR, lifecycle_explain(bridge, reason, sizeof reason));
        }
        return JOB_DONE;
    }
    if (life->retry_at > hwt_now()) {
        timer_set(&device->tree->timers, &life->retry, life->retry_at);
        return JOB_DONE;
    }
    life->phase = OPENING;
    life->open_session = life->job.session = atomic_load(&device->session);
    life->opening = (struct opening){.resets = life->resetting};
    if (bridge) {
        bridge->lifecycle.open_children++;
    }
    device->tree->open_devices++;
    begin_call(device, io, life->open_session, CALL_OPEN);
    return open_step(device, io);
}

static enum job_result run_lifecycle(struct job *job, hwt_io *io)
{
    hwt_device *device = job->device;
    const struct lifecycle *life = &device->lifecycle;
    enum job_result result = JOB_DONE;
    /* Only this job changes the phase. */
    const bool is_own_call = device->track && life->phase != OPENING && io->step == 0;
    if (is_own_call) {
        tape_begin(io, CALL_TASK, NULL);
    }
    machine_tell_driver(io);
    if (is_own_call) {
        tape_end(io);
    }
    pthread_mutex_lock(&device->tree->state_lock);
    if (life->flashing) {
        flashing_review(device, io);
    }
    if (life->phase == CLOSED) {
        result = begin_step(device, io);
    } else if (life->open_session == atomic_load(&device->session)) {
        result = life->phase == OPENING ? open_step(device, io) : JOB_DONE;
    } else if (!device->tree->halted) {
        result = life->safe_due ? safe_step(device, io) : close_step(device, io);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
    return result;
}

static const struct job_kind lifecycle_kind = {.run = run_lifecycle};

static void on_retry(struct timer *timer)
{
    lane_submit(&CONTAINER_OF(timer, struct lifecycle, retry)->job);
}

void lifecycle_init(hwt_device *device)
{
    device->lifecycle = (struct lifecycle){
        .job = {.kind = &lifecycle_kind, .device = device},
        .retry.fire = on_retry,
        .safe_timer.fire = safe_on_deadline,
        .waiters_timer.fire = commands_expire,
        .power_cuts = 1,
    };
    atomic_init(&device->session, 1);
}

const char *lifecycle_explain(hwt_device *device, char *out, size_t out_size)
{
    if (hwt_device_state(device) == HWT_STATE_ON) {
        snprintf(out, out_size, "device '%s' was lost or switched off", device->info.name);
        return out;
    }
    return machine_explain(&device->machine, out, out_size);
}
