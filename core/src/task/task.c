#include "task/task.h"
#include "base/clock.h"
#include "run/io.h"
#include "store/tape.h"

#include <stdlib.h>
#include <string.h>

static const double shortest_period = 0.0001;

static void end_task(struct task *task)
{
    if (task->kind == TASK_WATCH) {
        watch_remove(task);
    }
    if (task->kind == TASK_THREAD) {
        atomic_store(&task->thread_cancelled, true);
        lane_stir(task->job.device);
    }
    atomic_store(&task->period, 0);
    timer_cancel(&task->job.device->tree->timers, &task->timer);
    task->kind = TASK_FREE;
}

/* A turn may be left over from what the task was before. */
static bool is_due(struct task *task)
{
    return (task->kind == TASK_WATCH && watch_is_ready(task)) ||
           (task->kind == TASK_PERIODIC && atomic_load(&task->has_turn)) ||
           (task->kind == TASK_TIMER && hwt_now() >= atomic_load(&task->due));
}

static enum job_result run_turn(struct job *job, hwt_io *io)
{
    struct task *task = CONTAINER_OF(job, struct task, job);
    if (atomic_load(&job->device->serving) != io->session || (io->step == 0 && !is_due(task))) {
        task->is_under_way = false;
        return JOB_DONE;
    }
    task->is_under_way = true;
    task->kind = task->kind == TASK_TIMER && io->step == 0 ? TASK_FREE : task->kind;
    if (access_task(io, task->run, task->context) == HWT_PENDING) {
        return JOB_PARK;
    }
    task->is_under_way = false;
    if (task->kind == TASK_WATCH) {
        watch_arm(task);
    }
    return JOB_DONE;
}

static void begin_taped(struct job *job, hwt_io *io)
{
    (void)job;
    tape_begin(io, CALL_TASK, NULL);
}

static const struct job_kind turn_kind = {.run = run_turn, .begin_taped = begin_taped};

static void on_timer(struct timer *timer)
{
    struct task *task = CONTAINER_OF(timer, struct task, timer);
    hwt_device *device = task->job.device;
    const hwt_time period = atomic_load(&task->period);
    const hwt_time due = atomic_load(&task->due);
    if (period == 0) {
        if (!watch_rests_on(task)) {
            lane_submit(&task->job);
        }
        return;
    }
    if (hwt_now() >= due) {
        const hwt_time next = next_in_series(due, period);
        atomic_store(&task->has_turn, true);
        const int64_t skipped = (next - due) / period - lane_submit_if_idle(&task->job);
        if (skipped > 0 && atomic_load(&device->serving)) {
            statistics_add(device, COUNT_OVERRUNS, skipped);
        }
        atomic_compare_exchange_strong(&task->due, &(hwt_time){due}, next);
    }
    timer_set_by(&device->tree->timers, &task->timer, atomic_load(&task->due));
}

static void run_thread(struct work *work)
{
    struct task *task = CONTAINER_OF(work, struct task, thread);
    hwt_device *device = task->job.device;
    hwt_io io;
    io_init(&io, device, task->thread_session);
    io.stop = &task->thread_cancelled;
    const hwt_status status = task->run(&io, task->context);
    io_end_call(&io);
    if (status != HWT_OK && status != HWT_CANCELLED) {
        statistics_count_failure(device, status);
        lifecycle_lose(device, io.session, hwt_io_cause(&io, status));
    }
    pthread_mutex_lock(&device->tree->state_lock);
    atomic_store(&task->thread_runs, false);
    device->lifecycle.threads--;
    lane_submit(&device->lifecycle.job);
    pthread_mutex_unlock(&device->tree->state_lock);
}

static struct task *find_task(const hwt_device *device, hwt_task run, const void *context)
{
    struct task *task = device->tasks;
    while (task && (task->run != run || task->context != context)) {
        task = task->next;
    }
    return task;
}

static hwt_status take_task(hwt_io *io, hwt_task run, void *context, struct task **taken)
{
    hwt_device *device = io->device;
    struct task *task = find_task(device, run, context);
    if (!device->is_open || io->stop) {
        hwt_fail(io, HWT_REFUSED, "a task can be started only inside the lane of an open device");
        return HWT_REFUSED;
    }
    if (task && atomic_load(&task->thread_runs)) {
        hwt_fail(io, HWT_BUSY, "the task's thread is still running");
        return HWT_BUSY;
    }
    for (struct task *other = device->tasks; !task && other; other = other->next) {
        const bool is_spent = other->kind == TASK_FREE || other->kind == TASK_THREAD;
        task = is_spent && !other->is_under_way && !atomic_load(&other->thread_runs) ? other : NULL;
    }
    if (!task && (task = malloc(sizeof *task)) != NULL) {
        *task = (struct task){.next = device->tasks,
                              .job = {.kind = &turn_kind, .device = device},
                              .timer.fire = on_timer,
                              .thread.run = run_thread};
        device->tasks = task;
    }
    if (!task) {
        hwt_fail(io, HWT_NO_MEMORY, "out of memory");
        return HWT_NO_MEMORY;
    }
    end_task(task);
    task->run = run;
    task->context = context;
    *taken = task;
    return HWT_OK;
}

static hwt_status start_timed(hwt_io *io, double seconds, bool repeats, hwt_task run, void *context)
{
    struct task *task = NULL;
    HWT_TRY(take_task(io, run, context, &task));
    task->kind = repeats ? TASK_PERIODIC : TASK_TIMER;
    atomic_store(&task->has_turn, false);
    atomic_store(&task->due, hwt_after(seconds));
    atomic_store(&task->period, repeats ? to_nanoseconds(seconds) : 0);
    timer_set(&io->device->tree->timers, &task->timer, atomic_load(&task->due));
    return HWT_OK;
}

hwt_status hwt_task_periodic(hwt_io *io, double period, hwt_task task, void *context)
{
    return period >= shortest_period
               ? start_timed(io, period, true, task, context)
               : hwt_fail(io, HWT_OUT_OF_RANGE, "a period must be at least %g s", shortest_period);
}

hwt_status hwt_task_timer(hwt_io *io, double delay, hwt_task task, void *context)
{
    return start_timed(io, delay, false, task, context);
}

hwt_status hwt_task_watch(hwt_io *io, int fd, short events, hwt_task task, void *context)
{
    struct task *taken = NULL;
    HWT_TRY(take_task(io, task, context, &taken));
    taken->fd = fd;
    taken->events = events;
    const int problem = watch_add(taken);
    taken->kind = problem ? TASK_FREE : TASK_WATCH;
    return problem ? hwt_fail(io, HWT_SYSTEM_ERROR, "cannot watch a descriptor: %s", strerror(problem)) : HWT_OK;
}

hwt_status hwt_task_thread(hwt_io *io, hwt_task task, void *context)
{
    hwt_device *device = io->device;
    struct task *taken = NULL;
    HWT_TRY(take_task(io, task, context, &taken));
    pthread_mutex_lock(&device->tree->state_lock);
    /* Once the session has ended, nothing would wait for the thread. */
    taken->thread_session = device->lifecycle.open_session;
    const bool may_run = taken->thread_session == atomic_load(&device->session);
    if (may_run) {
        taken->kind = TASK_THREAD;
        atomic_store(&taken->thread_cancelled, false);
        atomic_store(&taken->thread_runs, true);
        device->lifecycle.threads++;
        pool_submit(device->lane->pool, &taken->thread);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
    return may_run ? HWT_OK : HWT_CANCELLED;
}

void hwt_task_cancel(hwt_io *io, hwt_task task, void *context)
{
    struct task *found = find_task(io->device, task, context);
    if (found) {
        end_task(found);
    }
}

struct visit_to_lane {
    struct job job;
    hwt_task run;
    void *context;
    hwt_io *thread_io;
    hwt_status status;
};

static enum job_result run_for_thread(struct job *job, hwt_io *io)
{
    struct visit_to_lane *visit = CONTAINER_OF(job, struct visit_to_lane, job);
    visit->status = io_cancelled(visit->thread_io) ? HWT_CANCELLED : access_task(io, visit->run, visit->context);
    if (visit->status != HWT_OK && visit->status != HWT_PENDING) {
        hwt_fail(visit->thread_io, visit->status, "%s", hwt_io_cause(io, visit->status));
    }
    return visit->status == HWT_PENDING ? JOB_PARK : JOB_DONE;
}

static void cancel_for_thread(struct job *job)
{
    CONTAINER_OF(job, struct visit_to_lane, job)->status = HWT_CANCELLED;
}

hwt_status hwt_in_lane(hwt_io *io, hwt_task task, void *context)
{
    static const struct job_kind kind = {run_for_thread, cancel_for_thread, begin_taped};
    if (!io->stop) {
        return task(io, context);
    }
    struct visit_to_lane visit = {
        {.kind = &kind, .device = io->origin, .session = io->session}, task, context, io, HWT_OK};
    wakeups_flush(&io->wakeups);
    lane_request_and_wait(&visit.job, 1e9, false);
    return visit.status;
}

void tasks_start(hwt_device *device)
{
    for (struct task *task = device->tasks; task; task = task->next) {
        if (task->kind == TASK_WATCH) {
            watch_arm(task);
        } else if (task->kind == TASK_TIMER) {
            lane_submit(&task->job);
        }
    }
}

void tasks_stop(hwt_device *device)
{
    for (struct task *task = device->tasks; task; task = task->next) {
        end_task(task);
    }
}

void tasks_free(hwt_device *device)
{
    while (device->tasks) {
        struct task *task = device->tasks;
        device->tasks = task->next;
        free(task);
    }
    aside_abandon(device);
}
