/* Losing a device, and planning its return. */
#include "base/clock.h"
#include "life/groups.h"
#include "life/lifecycle.h"
#include "run/io.h"

#include <stdio.h>

static const double first_backoff = 0.1;

static void take_down(hwt_device *device, hwt_state state, const char *reason, const char *reason_below)
{
    struct lifecycle *life = &device->lifecycle;
    const bool was_in_use = life->phase != CLOSED && life->open_session == atomic_load(&device->session);
    atomic_store(&device->carrying, false);
    lifecycle_end_session(device, false);
    life->power_cuts += was_in_use && device->options.assume_state_lost;
    if (state != HWT_STATE_ERROR || (life->wanted && !life->held && !life->going_off)) {
        life->resetting = false;
        life->was_lost = true;
        const bool is_manual = state == HWT_STATE_ERROR && was_in_use && device->options.recover == RECOVER_MANUAL;
        char shown[REASON_SIZE + 32];
        snprintf(shown, sizeof shown, "%s%s", reason, is_manual ? "; it waits for a reset" : "");
        life->held = state != HWT_STATE_ERROR || is_manual;
        lifecycle_set_state(device, state, shown);
    }
    for (size_t i = 0; i < device->children.count; i++) {
        take_down(device->children.items[i], HWT_STATE_ERROR, reason_below, reason_below);
    }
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

void lifecycle_fail_locked(hwt_device *device, hwt_state state, const char *reason)
{
    char own[REASON_SIZE];
    char below[REASON_SIZE];
    snprintf(own, sizeof own, "%s", reason);
    snprintf(below, sizeof below, "bridge '%s' is lost: %s", device->info.name, reason);
    plan_retry(device);
    take_down(device, state, own, below);
    /* The cause may lie with the bridge, which can tell by a scan. */
    if (device->parent) {
        poll_ask_for_scan(device->parent);
    }
}

void lifecycle_lose(hwt_device *device, unsigned session, const char *reason)
{
    pthread_mutex_lock(&device->tree->state_lock);
    if (atomic_load(&device->session) == session) {
        lifecycle_fail_locked(device, HWT_STATE_ERROR, reason);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
}

void lifecycle_divert(hwt_device *device, hwt_state state, const char *reason)
{
    pthread_mutex_lock(&device->tree->state_lock);
    if (hwt_device_state(device) != HWT_STATE_FAULT) {
        lifecycle_fail_locked(device, state, reason);
        device->lifecycle.held = true;
        lifecycle_set_state(device, state, reason);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
}

static void forget(hwt_device *device)
{
    device->lifecycle.power_cuts++;
    /* Boards draw their power from the crate or carrier. */
    for (size_t i = 0; device->bus.mapped && i < device->children.count; i++) {
        forget(device->children.items[i]);
    }
}

void lifecycle_forget(hwt_device *device)
{
    pthread_mutex_lock(&device->tree->state_lock);
    forget(device);
    pthread_mutex_unlock(&device->tree->state_lock);
}

void hwt_state_lost(hwt_io *io)
{
    hwt_device *device = io->device;
    pthread_mutex_lock(&device->tree->state_lock);
    forget(device);
    if (atomic_load(&device->serving) || device->lifecycle.safe_due) {
        lifecycle_fail_locked(device, HWT_STATE_ERROR, "the hardware has lost its state");
    }
    pthread_mutex_unlock(&device->tree->state_lock);
}

void hwt_state_mark(hwt_io *io, bool is_set)
{
    if (io->device->was_marked && !is_set) {
        hwt_state_lost(io);
    }
    io->device->was_marked = is_set;
}

hwt_status hwt_set_state(hwt_io *io, int group, unsigned index, hwt_state state, const char *format, ...)
{
    hwt_device *device = io->device;
    struct machine *machine = group == HWT_THE_DEVICE ? &device->machine : groups_find(device, group, index);
    char reason[REASON_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(reason, sizeof reason, format, args);
    va_end(args);
    if (!machine) {
        return hwt_fail(io, HWT_NOT_FOUND, "the driver names row %d, number %u, which is no group", group, index);
    }
    pthread_mutex_lock(&device->tree->state_lock);
    const hwt_state from = machine_state(machine);
    const bool finishes = machine->parent && from == HWT_STATE_PROCESSING && state == HWT_STATE_ON;
    const bool is_allowed = machine->follows_hardware ? state <= HWT_STATE_PROCESSING
                                                      : (is_bad_state(state) || finishes) &&
                                                            (from == state || machine_transition(machine, from, state));
    hwt_status status = HWT_OK;
    if (!io->visit && io_cancelled(io)) {
        status = HWT_CANCELLED;
    } else if (machine->is_gone) {
        status = hwt_fail(io, HWT_NOT_FOUND, "the device does not have the group %s now", machine->name);
    } else if (!is_allowed) {
        status = hwt_fail(io, HWT_REFUSED, "a driver cannot take %s from %s to %s", machine->name, hwt_state_name(from),
                          hwt_state_name(state));
    } else if (machine->parent) {
        groups_set(machine, state, reason);
    } else {
        lifecycle_fail_locked(device, state, reason);
    }
    pthread_mutex_unlock(&device->tree->state_lock);
    return status;
}
