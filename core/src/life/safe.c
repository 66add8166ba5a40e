#include "life/safe.h"
#include "channel/value.h"
#include "life/kept.h"
#include "run/io.h"
#include "run/log.h"
#include "store/tape.h"

#include <stdio.h>

static void report_failure(hwt_device *device, const struct write *write, const char *cause)
{
    char text[NOTE_SIZE];
    snprintf(text, sizeof text, "the safe value of %s failed: %.250s", write->asked_of->name, cause);
    device_log(device, HWT_LOG_ERROR, "%s", text);
    lifecycle_add_note(device, text);
    /* Whoever switched off a bridge must hear of it too. */
    for (hwt_device *above = device->parent; above && above->lifecycle.going_off; above = above->parent) {
        lifecycle_add_note(above, text);
    }
    if (!device->tree->running) {
        tree_note_failure(device->tree, HWT_DEVICE_ERROR, text);
    }
}

bool safe_plan(hwt_device *device)
{
    struct lifecycle *life = &device->lifecycle;
    char state[REASON_SIZE];
    life->safe_due = device->safe_values.count && atomic_load(&device->serving);
    life->safe_cursor = 0;
    life->safe_deadline = 0;
    for (size_t i = 0; !life->safe_due && i < device->safe_values.count; i++) {
        report_failure(device, device->safe_values.items[i], lifecycle_explain(device, state, sizeof state));
    }
    return life->safe_due;
}

static hwt_device *next_in_turn(const hwt_tree *tree)
{
    for (size_t i = 0; i < tree->with_safe_values.count; i++) {
        hwt_device *device = tree->with_safe_values.items[i];
        if (device->lifecycle.safe_due) {
            return device;
        }
    }
    return NULL;
}

static hwt_status write_safe_value(hwt_io *io, struct write *write, bool is_new)
{
    hwt_error error;
    if (is_new && channel_check_consent(write->asked_of, &error) != HWT_OK) {
        return hwt_fail(io, error.status, "%s", error.message);
    }
    if (is_new && io->origin->track) {
        tape_begin(io, CALL_SAFE, write->asked_of);
    }
    const hwt_status status = access_write(io, write);
    if (status != HWT_PENDING) {
        log_write(write, "the config's safe value", status, hwt_io_cause(io, status));
        kept_note_write(write, status, false);
    }
    return status;
}

enum job_result safe_step(hwt_device *device, hwt_io *io)
{
    struct lifecycle *life = &device->lifecycle;
    hwt_tree *tree = device->tree;
    const bool is_new = !life->safe_write.channel;
    /* Once begun, a device finishes, even if an earlier one is switched off meanwhile. */
    if (!life->safe_deadline && next_in_turn(tree) != device) {
        return JOB_DONE;
    }
    if (!life->safe_deadline) {
        life->safe_deadline = hwt_after(device->options.safe_timeout);
        timer_set(&tree->timers, &life->safe_timer, life->safe_deadline);
    }
    if (is_new) {
        life->safe_write = *(const struct write *)device->safe_values.items[life->safe_cursor];
    }
    io->session = life->safe_session;
    pthread_mutex_unlock(&tree->state_lock);
    const hwt_status status = write_safe_value(io, &life->safe_write, is_new);
    pthread_mutex_lock(&tree->state_lock);
    if (status == HWT_PENDING) {
        return JOB_PARK;
    }
    if (status != HWT_OK) {
        report_failure(device, &life->safe_write,
                       hwt_now() < life->safe_deadline ? hwt_io_cause(io, status)
                                                       : "not confirmed within 'safe_timeout'");
    }
    life->safe_write.channel = NULL;
    life->safe_due = ++life->safe_cursor < device->safe_values.count;
    if (!life->safe_due && next_in_turn(tree)) {
        lane_submit(&next_in_turn(tree)->lifecycle.job);
    }
    return JOB_YIELD;
}

void safe_on_deadline(struct timer *timer)
{
    hwt_device *device = CONTAINER_OF(timer, hwt_device, lifecycle.safe_timer);
    const struct lifecycle *life = &device->lifecycle;
    pthread_mutex_lock(&device->tree->state_lock);
    if (life->safe_due && life->safe_deadline && hwt_now() >= life->safe_deadline) {
        lifecycle_end_session(device, false);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
}
