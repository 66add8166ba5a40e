#include "run/lane.h"
#include "base/clock.h"
#include "base/text.h"
#include "run/io.h"
#include "tree.h"

enum {
    STEPS_PER_TURN = 32, /* then the worker goes back to the pool, for fairness between lanes */
    STARVED_SECONDS = 1, /* a poll that has waited this long goes before requests */
};

static void push(struct job_queue *queue, struct job *job)
{
    job->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = job;
    queue->last = job;
}

static void push_front(struct job_queue *queue, struct job *job)
{
    job->next = queue->first;
    if (!queue->first) {
        queue->last = job;
    }
    queue->first = job;
}

static struct job *unlink_after(struct job_queue *queue, struct job *previous)
{
    struct job **link = previous ? &previous->next : &queue->first;
    struct job *job = *link;
    *link = job->next;
    if (queue->last == job) {
        queue->last = previous;
    }
    return job;
}

static struct job *first_runnable(const struct job_queue *queue, struct job **previous)
{
    *previous = NULL;
    for (struct job *job = queue->first; job; *previous = job, job = job->next) {
        const struct job *parked = job->device->seat.parked;
        if (!parked || parked == job) {
            return job;
        }
    }
    return NULL;
}

static bool has_runnable(const struct lane *lane)
{
    struct job *previous = NULL;
    return first_runnable(&lane->requests, &previous) || first_runnable(&lane->background, &previous);
}

static struct job *take_runnable(struct lane *lane)
{
    struct job *before_request = NULL;
    struct job *before_other = NULL;
    const struct job *request = first_runnable(&lane->requests, &before_request);
    const struct job *other = first_runnable(&lane->background, &before_other);
    if (request && (!other || hwt_now() - other->queued < STARVED_SECONDS * NANOSECONDS_PER_SECOND)) {
        return unlink_after(&lane->requests, before_request);
    }
    if (!other) {
        return NULL;
    }
    struct job *job = unlink_after(&lane->background, before_other);
    if (request && lane->background.first) {
        /* One poll jumps the queue at a time, or a slow lane would starve its requests instead. */
        lane->background.first->queued = hwt_now();
    }
    return job;
}

static void call_runner(struct lane *lane)
{
    if (!lane->runner_active && has_runnable(lane)) {
        lane->runner_active = true;
        lane->runner.quick = !lane->blocking;
        pool_submit(lane->pool, &lane->runner);
    }
}

static void queue_background(struct lane *lane, struct job *job)
{
    job->state = JOB_QUEUED;
    job->queued = hwt_now();
    push(&lane->background, job);
}

static void finish_request(struct lane *lane, struct job *job)
{
    job->state = JOB_IDLE;
    if (job->completion) {
        pool_submit(&lane->tree->pool, job->completion);
        return;
    }
    if (!job->complete) {
        pthread_cond_broadcast(&lane->changed);
        return;
    }
    push(&lane->finished, job);
    if (!lane->completer_active) {
        lane->completer_active = true;
        pool_submit(&lane->tree->pool, &lane->completer);
    }
}

static void unpark(struct lane *lane, struct job *job)
{
    job->state = JOB_QUEUED;
    push_front(&lane->requests, job);
}

static void settle(struct lane *lane, struct job *job, enum job_result result, const hwt_io *io)
{
    struct lane_seat *seat = &job->device->seat;
    if (result == JOB_PARK) {
        job->step++;
        job->state = JOB_PARKED;
        seat->parked = job;
        if (seat->woken || io_cancelled(io)) {
            unpark(lane, job);
        } else {
            timer_set(&lane->tree->timers, &seat->resume, hwt_after(io->again));
        }
        return;
    }
    if (io->is_request && job->kind->begin_taped) {
        statistics_note_request(job->device, hwt_now() - job->queued);
    }
    seat->parked = NULL;
    job->step = 0;
    if (job->kind->expire) {
        finish_request(lane, job);
    } else if (result == JOB_YIELD || job->rerun) {
        job->rerun = job->rerun && result == JOB_YIELD;
        queue_background(lane, job);
    } else {
        job->state = JOB_IDLE;
    }
}

static void acquire(struct lane *lane)
{
    while (lane->held) {
        if (lane->blocking) {
            pool_about_to_block();
        }
        lane->contenders++;
        pthread_cond_wait(&lane->freed, &lane->lock);
        lane->contenders--;
    }
    lane->held = true;
}

static void release(struct lane *lane)
{
    lane->held = false;
    if (lane->contenders) {
        pthread_cond_signal(&lane->freed);
    }
}

/* Called with the lock and the lane; returns with the lock alone. */
static void run_step(struct lane *lane, struct job *job)
{
    hwt_device *device = job->device;
    job->state = JOB_RUNNING;
    job->deadline = NEVER;
    device->seat.woken = false;
    if (job->step == 0 && (!job->kind->expire || job->any_session)) {
        job->session = atomic_load(&device->session);
    }
    pthread_mutex_unlock(&lane->lock);

    hwt_io io;
    io_init(&io, device, job->session);
    io.step = job->step;
    io.call = &job->call;
    const bool is_taped = device->track && job->kind->begin_taped;
    if (is_taped && job->step == 0) {
        job->kind->begin_taped(job, &io);
    }
    const enum job_result result = job->kind->run(job, &io);
    io_end_call(&io);
    if (is_taped && result != JOB_PARK) {
        tape_end(&io);
    }

    pthread_mutex_lock(&lane->lock);
    release(lane);
    settle(lane, job, result, &io);
}

static void stop_waiting(struct job *job)
{
    if (job->kind->expire && job->step == 0) {
        atomic_fetch_sub(&job->device->seat.writes_waiting, job->is_write);
        statistics_add_locked(job->device, QUEUE_DEPTH, -1);
    }
}

static void expire(struct lane *lane, struct job *job)
{
    statistics_add_locked(job->device, COUNT_ERRORS, 1);
    job->kind->expire(job);
    finish_request(lane, job);
}

static void run_jobs(struct work *work)
{
    struct lane *lane = CONTAINER_OF(work, struct lane, runner);
    pthread_mutex_lock(&lane->lock);
    for (int steps = 0; steps < STEPS_PER_TURN && has_runnable(lane); steps++) {
        acquire(lane);
        struct job *job = take_runnable(lane);
        if (!job) {
            release(lane);
            break;
        }
        stop_waiting(job);
        if (job->kind->expire && job->deadline <= hwt_now()) {
            release(lane);
            expire(lane, job);
        } else {
            run_step(lane, job);
        }
    }
    lane->runner_active = false;
    call_runner(lane);
    pthread_mutex_unlock(&lane->lock);
}

static void run_completions(struct work *work)
{
    struct lane *lane = CONTAINER_OF(work, struct lane, completer);
    pthread_mutex_lock(&lane->lock);
    while (lane->finished.first) {
        struct job *job = unlink_after(&lane->finished, NULL);
        pthread_mutex_unlock(&lane->lock);
        job->complete(job);
        pthread_mutex_lock(&lane->lock);
    }
    lane->completer_active = false;
    pthread_mutex_unlock(&lane->lock);
}

/* Ends the waiting requests that are overdue, or whose device has gone since they were made. */
static void sweep_requests(struct lane *lane)
{
    const hwt_time now = hwt_now();
    hwt_time soonest = NEVER;
    struct job *previous = NULL;
    for (struct job *job = lane->requests.first; job; job = previous ? previous->next : lane->requests.first) {
        const bool is_orphan =
            job->any_session ? atomic_load(&lane->tree->stopping) : job->session != atomic_load(&job->device->session);
        if (job->step == 0 && (job->deadline <= now || is_orphan)) {
            unlink_after(&lane->requests, previous);
            stop_waiting(job);
            expire(lane, job);
        } else {
            soonest = job->deadline < soonest ? job->deadline : soonest;
            previous = job;
        }
    }
    if (soonest != NEVER) {
        /* Not at once, so that a long queue is not walked once for each of its members. */
        const hwt_time earliest = now + NANOSECONDS_PER_SECOND / 100;
        timer_set_by(&lane->tree->timers, &lane->expiry, soonest > earliest ? soonest : earliest);
    }
}

static void on_expiry(struct timer *timer)
{
    struct lane *lane = CONTAINER_OF(timer, struct lane, expiry);
    pthread_mutex_lock(&lane->lock);
    sweep_requests(lane);
    pthread_mutex_unlock(&lane->lock);
}

static void resume_parked(hwt_device *device)
{
    struct job *job = device->seat.parked;
    if (job && job->state == JOB_PARKED) {
        timer_cancel(&device->tree->timers, &device->seat.resume);
        unpark(device->lane, job);
        call_runner(device->lane);
    }
}

static void on_resume(struct timer *timer)
{
    hwt_device *device = CONTAINER_OF(timer, hwt_device, seat.resume);
    pthread_mutex_lock(&device->lane->lock);
    resume_parked(device);
    pthread_mutex_unlock(&device->lane->lock);
}

void lane_init(struct lane *lane, hwt_tree *tree, bool blocking)
{
    *lane = (struct lane){
        .tree = tree,
        .pool = &tree->pool,
        .blocking = blocking,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .freed = PTHREAD_COND_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .runner.run = run_jobs,
        .completer.run = run_completions,
        .expiry.fire = on_expiry,
        .statistics_timer.fire = statistics_on_timer,
    };
}

void lane_seat_init(struct lane_seat *seat)
{
    seat->resume.fire = on_resume;
}

void lane_take(struct lane *lane)
{
    pthread_mutex_lock(&lane->lock);
    acquire(lane);
    pthread_mutex_unlock(&lane->lock);
}

void lane_give(struct lane *lane)
{
    pthread_mutex_lock(&lane->lock);
    release(lane);
    pthread_mutex_unlock(&lane->lock);
}

static bool submit(struct job *job, bool again_if_busy)
{
    struct lane *lane = job->device->lane;
    pthread_mutex_lock(&lane->lock);
    const bool idle = job->state == JOB_IDLE;
    if (idle) {
        queue_background(lane, job);
        call_runner(lane);
    } else if (again_if_busy && (job->state != JOB_QUEUED || job->step > 0)) {
        job->rerun = true;
    }
    pthread_mutex_unlock(&lane->lock);
    return idle;
}

void lane_submit(struct job *job)
{
    submit(job, true);
}

bool lane_submit_if_idle(struct job *job)
{
    return submit(job, false);
}

static void queue_request(struct lane *lane, struct job *job, double timeout)
{
    job->state = JOB_QUEUED;
    job->queued = hwt_now();
    job->deadline = job->queued + to_nanoseconds(timeout);
    statistics_add_locked(job->device, QUEUE_DEPTH, 1);
    atomic_fetch_add(&job->device->seat.writes_waiting, job->is_write);
    push(&lane->requests, job);
    timer_set_by(&lane->tree->timers, &lane->expiry, job->deadline);
    call_runner(lane);
}

void lane_request(struct job *job, double timeout)
{
    struct lane *lane = job->device->lane;
    pthread_mutex_lock(&lane->lock);
    queue_request(lane, job, timeout);
    pthread_mutex_unlock(&lane->lock);
}

bool lane_request_and_wait(struct job *job, double timeout, bool at_once)
{
    struct lane *lane = job->device->lane;
    pthread_mutex_lock(&lane->lock);
    const bool is_free = !lane->held && !lane->runner_active && !lane->contenders && !job->device->seat.parked;
    if (at_once && (!is_free || lane->blocking)) {
        pthread_mutex_unlock(&lane->lock);
        return false;
    }
    if (is_free) {
        const locale_t before = uselocale(c_locale());
        lane->held = true;
        job->queued = hwt_now();
        run_step(lane, job);
        uselocale(before);
        call_runner(lane);
    } else {
        queue_request(lane, job, timeout);
    }
    while (job->state != JOB_IDLE) {
        pthread_cond_wait(&lane->changed, &lane->lock);
    }
    pthread_mutex_unlock(&lane->lock);
    return true;
}

void lane_complete(struct job *job)
{
    struct lane *lane = job->device->lane;
    pthread_mutex_lock(&lane->lock);
    finish_request(lane, job);
    pthread_mutex_unlock(&lane->lock);
}

void lane_wake(hwt_device *device)
{
    struct lane *lane = device->lane;
    pthread_mutex_lock(&lane->lock);
    atomic_fetch_add(&device->seat.wakes, 1);
    device->seat.woken = true;
    resume_parked(device);
    pthread_cond_broadcast(&lane->changed);
    pthread_mutex_unlock(&lane->lock);
}

void lane_stir(hwt_device *device)
{
    struct lane *lane = device->lane;
    pthread_mutex_lock(&lane->lock);
    sweep_requests(lane);
    pthread_cond_broadcast(&lane->changed);
    pthread_mutex_unlock(&lane->lock);
}
