#include "run/lifecycle.h"
#include "base/clock.h"
#include "channel/publish.h"
#include "channel/system.h"
#include "run/io.h"
#include "run/log.h"

#include <stdio.h>

static const double first_backoff = 0.1;
/* Waiting nine times as long as the last try took leaves nine tenths of a shared line to the others. */
static const double retry_spacing = 9;

static void set_state(hwt_device *device, hwt_state state, const char *reason)
{
    const hwt_state before = hwt_device_state(device);
    system_set_state(device, state, reason);
    if (state != before) {
        const bool bad = state == HWT_STATE_ERROR;
        const bool recovered = state == HWT_STATE_ON && device->lifecycle.backoff > 0;
        device_log(device,
                   bad         ? HWT_LOG_ERROR
                   : recovered ? HWT_LOG_INFO
                               : HWT_LOG_DEBUG,
                   "%s%s%s", hwt_state_name(state), *reason ? ": " : "", reason);
        pthread_cond_broadcast(&device->tree->state_changed);
    }
}

static void end_session(hwt_device *device)
{
    atomic_store(&device->serving, 0);
    /* Session 0 stands for none. */
    if (atomic_fetch_add(&device->session, 1) + 1 == 0) {
        atomic_fetch_add(&device->session, 1);
    }
}

/* A call may be waiting in any of the bridges above its device. */
static void wake_cancelled(hwt_device *device)
{
    lane_wake(device);
    for (hwt_device *above = device; above; above = above->parent) {
        lane_stir(above);
    }
}

static void take_down(hwt_device *device, const char *reason, const char *reason_below)
{
    struct lifecycle *life = &device->lifecycle;
    atomic_store(&device->carrying, false);
    end_session(device);
    publish_offline(device);
    life->init_due = life->init_due || device->options.assume_state_lost;
    if (life->wanted) {
        set_state(device, HWT_STATE_ERROR, reason);
    }
    for (size_t i = 0; i < device->children.count; i++) {
        take_down(device->children.items[i], reason_below, reason_below);
    }
    wake_cancelled(device);
    lane_submit(&life->job);
}

static void plan_retry(hwt_device *device)
{
    struct lifecycle *life = &device->lifecycle;
    const double cap = device->options.retry;
    const bool was_steady = life->phase == OPEN && to_seconds(hwt_now() - life->on_since) > cap;
    life->backoff = was_steady || life->backoff == 0 ? first_backoff : life->backoff * 2;
    life->backoff = life->backoff < cap ? life->backoff : cap;
    life->retry_at = hwt_after(life->backoff);
}

static void lose(hwt_device *device, unsigned session, const char *reason)
{
    if (atomic_load(&device->session) == session) {
        char below[REASON_SIZE];
        snprintf(below, sizeof below, "bridge '%s' is lost: %s", device->info.name, reason);
        plan_retry(device);
        take_down(device, reason, below);
        /* The cause may lie with the bridge, which can tell by a scan. */
        if (device->parent && device->parent->driver->scan) {
            lane_submit(&device->parent->polls.scan);
        }
    }
}

void lifecycle_lose(hwt_device *device, unsigned session, const char *reason)
{
    pthread_mutex_lock(&device->tree->state_lock);
    lose(device, session, reason);
    pthread_mutex_unlock(&device->tree->state_lock);
}

/* The steps below are entered and left with the state lock held. */

static enum job_result close_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    hwt_tree *tree = device->tree;
    if (life->open_children) {
        return JOB_DONE; /* the last child to close calls again */
    }
    atomic_store(&device->carrying, false);
    io_init(io, device, atomic_load(&device->session));
    pthread_mutex_unlock(&tree->state_lock);
    opening_undo(io);
    publish_offline(device);
    pthread_mutex_lock(&tree->state_lock);

    const bool shares_line = device->lane->end_devices > 1 && !device->driver->ports;
    if (life->phase == OPENING && shares_line) {
        const hwt_time spaced = hwt_after(life->opening.cost * retry_spacing);
        life->retry_at = spaced > life->retry_at ? spaced : life->retry_at;
    }
    life->phase = CLOSED;
    if (device->parent && --device->parent->lifecycle.open_children == 0) {
        lane_submit(&device->parent->lifecycle.job);
    }
    tree->open_devices--;
    pthread_cond_broadcast(&tree->state_changed);
    return JOB_YIELD;
}

static void come_on(hwt_device *device, unsigned session)
{
    struct lifecycle *life = &device->lifecycle;
    life->phase = OPEN;
    life->on_since = hwt_now();
    atomic_store(&device->carrying, true);
    atomic_store(&device->serving, session);
    set_state(device, HWT_STATE_ON, "");
    poll_start(device);
    for (size_t i = 0; i < device->children.count; i++) {
        struct lifecycle *child = &((hwt_device *)device->children.items[i])->lifecycle;
        child->retry_at = 0;
        lane_submit(&child->job);
    }
}

static enum job_result open_step(hwt_device *device, hwt_io *io)
{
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
        lose(device, io->session, hwt_io_cause(io, status));
    } else if (finished) {
        come_on(device, io->session);
        return JOB_DONE;
    }
    return JOB_YIELD;
}

static enum job_result begin_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    if (!life->wanted) {
        set_state(device, HWT_STATE_OFF, "");
        return JOB_DONE;
    }
    if (device->parent && !atomic_load(&device->parent->serving)) {
        return JOB_DONE;
    }
    if (life->retry_at > hwt_now()) {
        timer_set(&device->tree->timers, &life->retry, life->retry_at);
        return JOB_DONE;
    }
    life->phase = OPENING;
    life->open_session = life->job.session = atomic_load(&device->session);
    life->opening = (struct opening){0};
    if (device->parent) {
        device->parent->lifecycle.open_children++;
    }
    device->tree->open_devices++;
    io_init(io, device, life->open_session);
    return open_step(device, io);
}

static enum job_result run_lifecycle(struct job *job, hwt_io *io)
{
    hwt_device *device = job->device;
    const struct lifecycle *life = &device->lifecycle;
    enum job_result result = JOB_DONE;
    pthread_mutex_lock(&device->tree->state_lock);
    if (life->phase == CLOSED) {
        result = begin_step(device, io);
    } else if (life->open_session != atomic_load(&device->session)) {
        result = device->tree->halted ? JOB_DONE : close_step(device, io);
    } else if (life->phase == OPENING) {
        result = open_step(device, io);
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
        .init_due = true,
    };
    atomic_init(&device->session, 1);
}

void lifecycle_start(hwt_tree *tree)
{
    pthread_mutex_lock(&tree->state_lock);
    for (size_t i = 0; i < tree->devices.count; i++) {
        hwt_device *device = tree->devices.items[i];
        device->lifecycle.wanted = true;
        set_state(device, HWT_STATE_INIT, "");
        if (!device->parent) {
            lane_submit(&device->lifecycle.job);
        }
    }
    pthread_mutex_unlock(&tree->state_lock);
}

void lifecycle_halt(hwt_tree *tree)
{
    pthread_mutex_lock(&tree->state_lock);
    tree->halted = true;
    for (size_t i = 0; i < tree->devices.count; i++) {
        hwt_device *device = tree->devices.items[i];
        device->lifecycle.wanted = false;
        end_session(device);
        publish_offline(device);
        wake_cancelled(device);
    }
    pthread_mutex_unlock(&tree->state_lock);
}

void lifecycle_close(hwt_tree *tree)
{
    pthread_mutex_lock(&tree->state_lock);
    tree->halted = false;
    for (size_t i = 0; i < tree->devices.count; i++) {
        hwt_device *device = tree->devices.items[i];
        if (device->lifecycle.phase != CLOSED) {
            lane_submit(&device->lifecycle.job);
        }
    }
    while (tree->open_devices) {
        pthread_cond_wait(&tree->state_changed, &tree->state_lock);
    }
    for (size_t i = 0; i < tree->devices.count; i++) {
        set_state(tree->devices.items[i], HWT_STATE_OFF, "");
    }
    pthread_mutex_unlock(&tree->state_lock);
}

static bool exchange_init_due(hwt_device *device, const bool *due)
{
    pthread_mutex_lock(&device->tree->state_lock);
    const bool before = device->lifecycle.init_due;
    device->lifecycle.init_due = due ? *due : before;
    pthread_mutex_unlock(&device->tree->state_lock);
    return before;
}

void lifecycle_forget(hwt_device *device)
{
    exchange_init_due(device, &(bool){true});
    /* Boards draw their power from the crate or carrier. */
    for (size_t i = 0; device->bus.mapped && i < device->children.count; i++) {
        lifecycle_forget(device->children.items[i]);
    }
}

bool lifecycle_init_is_due(hwt_device *device)
{
    return exchange_init_due(device, NULL);
}

void lifecycle_init_done(hwt_device *device)
{
    exchange_init_due(device, &(bool){false});
}

void hwt_state_lost(hwt_io *io)
{
    hwt_device *device = io->device;
    lifecycle_forget(device);
    const unsigned session = atomic_load(&device->serving);
    if (session) {
        lifecycle_lose(device, session, "the hardware has lost its state");
    }
}

const char *lifecycle_explain(hwt_device *device, char *out, size_t out_size)
{
    hwt_sample reason;
    hwt_get(system_channel(device, SYS_REASON), &reason);
    const hwt_state state = hwt_device_state(device);
    snprintf(out, out_size, "device '%s' %s%s%s%s", device->info.name,
             state == HWT_STATE_ON ? "was lost" : "is in state ", state == HWT_STATE_ON ? "" : hwt_state_name(state),
             *reason.value.s ? ": " : "", reason.value.s);
    hwt_sample_release(&reason);
    return out;
}

static hwt_device *first_not_on(const hwt_tree *tree, size_t *from)
{
    for (; *from < tree->devices.count; ++*from) {
        hwt_device *device = tree->devices.items[*from];
        if (hwt_device_state(device) != HWT_STATE_ON) {
            return device;
        }
    }
    return NULL;
}

hwt_status hwt_tree_wait_on(hwt_tree *tree, double timeout, hwt_error *error)
{
    const hwt_time until = hwt_after(timeout);
    size_t from = 0;
    pthread_mutex_lock(&tree->state_lock);
    hwt_device *late = NULL;
    do {
        late = first_not_on(tree, &from);
        if (!late) {
            from = 0;
            late = first_not_on(tree, &from);
        }
    } while (late && cond_wait_until(&tree->state_changed, &tree->state_lock, until));
    pthread_mutex_unlock(&tree->state_lock);
    char state[REASON_SIZE];
    return late ? hwt_error_set(error, HWT_TIMEOUT, "%s", lifecycle_explain(late, state, sizeof state)) : HWT_OK;
}
