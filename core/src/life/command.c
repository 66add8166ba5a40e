#include "life/command.h"
#include "base/clock.h"
#include "firmware/flashing.h"
#include "firmware/updater.h"
#include "life/groups.h"
#include "run/io.h"
#include "store/tape.h"

#include <stdio.h>

static const double default_patience = 60;

void command_fail(struct command *command, hwt_status status, const char *text)
{
    command->awaits_state = false;
    command->reply.status = status;
    snprintf(command->reply.text, sizeof command->reply.text, "%s", text);
}

static void fail_offline(struct command *command)
{
    hwt_device *device = command->job.device;
    char state[REASON_SIZE];
    if (atomic_load(&device->tree->stopping)) {
        command_fail(command, HWT_CANCELLED, "the tree is stopping");
    } else {
        command_fail(command, HWT_OFFLINE, lifecycle_explain(device, state, sizeof state));
    }
}

hwt_status hwt_answer(hwt_io *io, const char *format, ...)
{
    if (io->command) {
        va_list args;
        va_start(args, format);
        vsnprintf(io->command->reply.text, sizeof io->command->reply.text, format, args);
        va_end(args);
    }
    return HWT_OK;
}

hwt_status hwt_answer_as_built_in(hwt_io *io)
{
    if (io->command) {
        io->command->goes_on_as_built_in = true;
    }
    return HWT_OK;
}

/* Needs the state lock. The reply says where the device has come to. */
static void conclude(struct command *command)
{
    hwt_device *device = command->job.device;
    const hwt_state goal = command->target == HWT_STATE_OFF ? HWT_STATE_OFF : HWT_STATE_ON;
    const char *note = device->lifecycle.note;
    char state[REASON_SIZE];
    if (!device->tree->running) {
        command_fail(command, HWT_CANCELLED, "the tree is stopping");
    } else if (!lifecycle_is_settled(device)) {
        snprintf(state, sizeof state, "it has not reached '%s' yet, but is still on its way", hwt_state_name(goal));
        command_fail(command, command->by_message ? HWT_TIMEOUT : HWT_OK, state);
    } else if (hwt_device_state(device) != goal) {
        command_fail(command, HWT_DEVICE_ERROR, machine_explain(&device->machine, state, sizeof state));
    } else {
        snprintf(state, sizeof state, "%s%s%.300s", hwt_state_name(goal), *note ? ", but " : "", note);
        command_fail(command, *note && goal == HWT_STATE_OFF && command->by_message ? HWT_DEVICE_ERROR : HWT_OK, state);
    }
}

static void answer_waiters(hwt_device *device, bool all)
{
    struct lifecycle *life = &device->lifecycle;
    for (struct command **link = &life->waiters; *link;) {
        struct command *command = *link;
        if (all || command->deadline <= hwt_now()) {
            *link = command->next_waiter;
            conclude(command);
            lane_complete(&command->job);
        } else {
            timer_set_by(&device->tree->timers, &life->waiters_timer, command->deadline);
            link = &command->next_waiter;
        }
    }
}

void commands_settle(hwt_device *device)
{
    answer_waiters(device, !device->tree->running || lifecycle_is_settled(device));
}

void commands_expire(struct timer *timer)
{
    hwt_device *device = CONTAINER_OF(timer, hwt_device, lifecycle.waiters_timer);
    pthread_mutex_lock(&device->tree->state_lock);
    commands_settle(device);
    pthread_mutex_unlock(&device->tree->state_lock);
}

static void complete(struct work *work)
{
    struct command *command = CONTAINER_OF(work, struct command, completion);
    hwt_device *device = command->job.device;
    if (!command->awaits_state) {
        command_deliver(command);
        return;
    }
    pthread_mutex_lock(&device->tree->state_lock);
    command->next_waiter = device->lifecycle.waiters;
    device->lifecycle.waiters = command;
    commands_settle(device);
    pthread_mutex_unlock(&device->tree->state_lock);
}

/* A write of `on` or `resetting` returns at once; only `off` waits, for its safe values. */
static void switch_device(struct command *command)
{
    hwt_error error;
    if (lifecycle_request(command->job.device, command->target, true, NULL, &error) == HWT_OK) {
        command->awaits_state = command->by_message || command->target == HWT_STATE_OFF;
    } else {
        command_fail(command, error.status, error.message);
    }
}

static hwt_status switch_if_allowed(hwt_io *io, struct command *command)
{
    hwt_device *device = io->origin;
    hwt_error error;
    bool changes = false;
    const char *reason = "";
    if (lifecycle_request(device, command->target, false, &changes, &error) != HWT_OK) {
        return hwt_fail(io, error.status, "%s", error.message);
    }
    const hwt_verdict verdict =
        changes ? machine_ask_driver(io, &device->machine, command->target, &reason) : HWT_ALLOW;
    if (verdict == HWT_ALLOW) {
        switch_device(command);
        return HWT_OK;
    }
    if (verdict == HWT_BLOCK) {
        return hwt_fail(io, HWT_REFUSED, "'%s' is refused: %s", hwt_state_name(command->target), reason);
    }
    lifecycle_divert(device, verdict == HWT_TO_FAULT ? HWT_STATE_FAULT : HWT_STATE_ERROR, reason);
    return hwt_fail(io, HWT_DEVICE_ERROR, "%s", reason);
}

static bool is_for_groups(const struct command *command)
{
    return command->machine->parent || command->built_in == MESSAGE_START || command->built_in == MESSAGE_STOP;
}

static hwt_status run_built_in(hwt_io *io, struct command *command)
{
    struct machine *machine = command->machine;
    if (!is_for_groups(command)) {
        return switch_if_allowed(io, command);
    }
    if (!machine->parent) {
        return io->origin->groups.count ? groups_request_all(io, command->target) : hwt_answer(io, "it has no groups");
    }
    /* STOP is no way to switch a group on, or to clear its error. */
    if (command->built_in != MESSAGE_STOP || machine_state(machine) == HWT_STATE_PROCESSING) {
        HWT_TRY(groups_request(io, machine, command->target));
    }
    return hwt_answer(io, "%s", hwt_state_name(machine_state(machine)));
}

static hwt_status run_in_lane(hwt_io *io, struct command *command)
{
    if (command->def) {
        const char *const *words = command->words;
        const hwt_status status = access_message(io, command->def, words[1] ? words + 2 : words + 1);
        if (status != HWT_OK || !command->goes_on_as_built_in || command->built_in < 0 ||
            command->built_in > MESSAGE_STOP) {
            return status;
        }
        command->def = NULL;
        io->step = 0;
    }
    return run_built_in(io, command);
}

static enum job_result run_command(struct job *job, hwt_io *io)
{
    struct command *command = CONTAINER_OF(job, struct command, job);
    io->command = command;
    io->machine = command->machine;
    if (io->step == 0 &&
        (io_cancelled(io) || atomic_load(&job->device->tree->stopping) || flashing_holds(job->device))) {
        fail_offline(command);
        return JOB_DONE;
    }
    const hwt_status status = run_in_lane(io, command);
    if (status != HWT_OK && status != HWT_PENDING) {
        command_fail(command, status, hwt_io_cause(io, status));
    }
    return status == HWT_PENDING ? JOB_PARK : JOB_DONE;
}

static void expire_command(struct job *job)
{
    struct command *command = CONTAINER_OF(job, struct command, job);
    if (job->deadline <= hwt_now()) {
        command_fail(command, HWT_EXPIRED, "not carried out, as the device was busy for too long");
    } else {
        fail_offline(command);
    }
}

static void begin_taped(struct job *job, hwt_io *io)
{
    (void)job;
    tape_begin(io, CALL_MESSAGE, NULL);
}

static const struct job_kind command_kind = {run_command, expire_command, begin_taped};

void command_start(struct command *command, double timeout)
{
    hwt_device *device = command->machine->device;
    const bool needs_open_device = command->def ? !command->def->any_state : is_for_groups(command);
    /* A device that is opening holds back its other jobs, so its driver could not be asked in time. */
    const hwt_state state = hwt_device_state(device);
    const bool asks_driver = device->driver->request && state != HWT_STATE_INIT && state != HWT_STATE_RESETTING;
    timeout = timeout > 0 ? timeout : default_patience;
    command->completion.run = complete;
    command->deadline = hwt_after(timeout);
    command->job = (struct job){.kind = &command_kind,
                                .device = device,
                                .completion = &command->completion,
                                .session = atomic_load(&device->serving),
                                .any_session = !needs_open_device};
    if (!device->tree->started) {
        command_fail(command, HWT_CANCELLED, "the tree is not running");
    }
    if (command->reply.status == HWT_OK &&
        ((needs_open_device && !command->job.session) || (command->def && flashing_holds(device)))) {
        fail_offline(command);
    }
    if (command->reply.status == HWT_OK && command->updates_firmware) {
        updater_start(command);
    } else if (command->reply.status != HWT_OK || (!command->def && command->built_in >= MESSAGE_TEST_QUICK)) {
        lane_complete(&command->job);
    } else if (needs_open_device || command->def || asks_driver) {
        lane_request(&command->job, timeout);
    } else {
        switch_device(command);
        lane_complete(&command->job);
    }
}
