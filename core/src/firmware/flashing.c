#include "firmware/flashing.h"
#include "channel/publish.h"
#include "channel/system.h"
#include "firmware/updater.h"
#include "run/log.h"

#include <stdio.h>

bool flashing_has_begun(const hwt_device *device)
{
    return device->lifecycle.flashing && device->lifecycle.flashing->has_begun;
}

bool flashing_holds(hwt_device *device)
{
    if (!device->updater) {
        return false;
    }
    pthread_mutex_lock(&device->tree->state_lock);
    const bool holds = flashing_has_begun(device);
    pthread_mutex_unlock(&device->tree->state_lock);
    return holds;
}

static const hwt_device *flashing_below(const hwt_device *bridge)
{
    const hwt_device *found = NULL;
    for (size_t i = 0; !found && i < bridge->children.count; i++) {
        const hwt_device *child = bridge->children.items[i];
        found = flashing_has_begun(child) ? child : flashing_below(child);
    }
    return found;
}

static void copy_identity(const hwt_device *device, enum system_row row, char out[FIRMWARE_WORD_SIZE])
{
    hwt_sample sample;
    hwt_get(system_channel(device, row), &sample);
    snprintf(out, FIRMWARE_WORD_SIZE, "%s", sample.value.s);
    hwt_sample_release(&sample);
}

hwt_status flashing_check(hwt_device *device, struct firmware_identity *identity, hwt_error *error)
{
    const hwt_state state = hwt_device_state(device);
    const hwt_device *below = flashing_below(device);
    char why[REASON_SIZE];
    if (!device->tree->running) {
        return hwt_error_set(error, HWT_CANCELLED, "the tree is not running");
    }
    if ((state != HWT_STATE_ON && state != HWT_STATE_FAULT) || device->lifecycle.going_off) {
        return hwt_error_set(error, HWT_OFFLINE, "an update needs the state on or fault, but %s",
                             lifecycle_explain(device, why, sizeof why));
    }
    if (device->parent && !atomic_load(&device->parent->serving)) {
        return hwt_error_set(error, HWT_OFFLINE, "its bridge is not on: %s",
                             lifecycle_explain(device->parent, why, sizeof why));
    }
    if (below) {
        return hwt_error_set(error, HWT_BUSY, "device '%s' below it is being flashed", below->info.name);
    }
    *identity = (struct firmware_identity){0};
    copy_identity(device, SYS_MODEL, identity->model);
    copy_identity(device, SYS_HARDWARE_REVISION, identity->hardware_revision);
    copy_identity(device, SYS_FIRMWARE_VERSION, identity->firmware_version);
    return HWT_OK;
}

static void give_back(hwt_device *device)
{
    device->lifecycle.flashing = NULL;
    pthread_cond_broadcast(&device->tree->state_changed);
}

/* A download takes time, in which the board may have been lost or swapped. */
static hwt_status check_again(hwt_device *device, struct flashing *flashing)
{
    struct firmware_identity now;
    HWT_TRY(flashing_check(device, &now, &flashing->outcome));
    if (memcmp(&now, flashing->identity, sizeof now) != 0) {
        return hwt_error_set(&flashing->outcome, HWT_REFUSED,
                             "the device's model, revision or version changed while the images were fetched");
    }
    return HWT_OK;
}

static hwt_status ask_driver(hwt_device *device, hwt_io *io, struct flashing *flashing)
{
    const char *reason = "";
    pthread_mutex_unlock(&device->tree->state_lock);
    const hwt_verdict verdict = machine_ask_driver(io, &device->machine, HWT_STATE_INIT, &reason);
    if (verdict == HWT_TO_ERROR || verdict == HWT_TO_FAULT) {
        lifecycle_divert(device, verdict == HWT_TO_FAULT ? HWT_STATE_FAULT : HWT_STATE_ERROR, reason);
    }
    pthread_mutex_lock(&device->tree->state_lock);
    return verdict == HWT_ALLOW ? HWT_OK
                                : hwt_error_set(&flashing->outcome, HWT_REFUSED, "the driver refuses: %s", reason);
}

static void begin(hwt_device *device, hwt_io *io, struct flashing *flashing)
{
    if (check_again(device, flashing) != HWT_OK || ask_driver(device, io, flashing) != HWT_OK ||
        check_again(device, flashing) != HWT_OK) {
        give_back(device);
        return;
    }
    /* Its text stays, so that the same file still matches after a failure. */
    publish_direct(system_channel(device, SYS_FIRMWARE_VERSION), hwt_string(flashing->identity->firmware_version),
                   &(struct alarm){HWT_INVALID, HWT_UNDEFINED, "not read since a flash began"});
    flashing->has_begun = true;
    lifecycle_take_for_flashing(device);
    flashing->session = atomic_load(&device->session);
}

static void fail(hwt_device *device, hwt_status status, const char *how, const char *cause)
{
    struct flashing *flashing = device->lifecycle.flashing;
    const char *module = flashing->images->items[flashing->cursor].module;
    hwt_error_set(&flashing->outcome, status, "the flash%s%s %s: %s", *module ? " of " : "", module, how, cause);
    /* `off` would let it come on with its bridge, half written. */
    device->lifecycle.going_off = false;
    lifecycle_fail_locked(device, HWT_STATE_FAULT, flashing->outcome.message);
    give_back(device);
}

static void fail_as_interrupted(hwt_device *device)
{
    hwt_sample reason;
    hwt_get(system_channel(device, SYS_REASON), &reason);
    const hwt_state state = hwt_device_state(device);
    if (state == HWT_STATE_FAULT || state == HWT_STATE_DEFUNCT) {
        fail(device, HWT_DEVICE_ERROR, "failed", reason.value.s);
    } else {
        fail(device, HWT_UNKNOWN_OUTCOME, "was interrupted",
             !device->tree->running      ? "the tree is stopping"
             : !device->lifecycle.wanted ? "its bridge was switched off"
                                         : reason.value.s);
    }
    hwt_sample_release(&reason);
}

void flashing_review(hwt_device *device, hwt_io *io)
{
    struct flashing *flashing = device->lifecycle.flashing;
    if (!flashing->has_begun) {
        begin(device, io, flashing);
    } else if (flashing->session != atomic_load(&device->session)) {
        fail_as_interrupted(device);
    }
}

void hwt_flash_progress(hwt_io *io, double fraction)
{
    const struct flashing *flashing = io->flashing;
    if (!flashing) {
        return;
    }
    double done = 0;
    double whole = 0;
    for (size_t i = 0; i < flashing->images->count; i++) {
        const double size = (double)flashing->images->items[i].size;
        done += i < flashing->cursor ? size : i == flashing->cursor ? size * (fraction > 1 ? 1 : fraction) : 0;
        whole += size;
    }
    updater_show_progress(io->origin->updater, UPDATE_FLASHING, done / whole);
}

static hwt_status call_driver(hwt_device *device, hwt_io *io, const struct flashing *flashing)
{
    const hwt_flash_image *image = &flashing->images->items[flashing->cursor];
    if (io->step == 0) {
        char text[3 * FIRMWARE_WORD_SIZE];
        snprintf(text, sizeof text, "flashing %s%s%s", image->module, *image->module ? " " : "", image->version);
        device_log_unfolded(device, HWT_LOG_INFO, "%s, %zu bytes", text, image->size);
        updater_show(device->updater, UPDATE_FLASHING, HWT_OK, text);
        HWT_TRY(flashing->cursor == 0 ? opening_prepare(io) : HWT_OK);
    }
    /* Even on a direct lane, this is no quick call. */
    pool_about_to_block();
    io->flashing = flashing;
    access_enter(io, "flash");
    const hwt_status status = access_leave(io, "flash", device->driver->flash->write(io, image));
    if (status == HWT_OK) {
        hwt_flash_progress(io, 1);
    }
    io->flashing = NULL;
    return status;
}

enum job_result flashing_step(hwt_device *device, hwt_io *io)
{
    struct flashing *flashing = device->lifecycle.flashing;
    pthread_mutex_unlock(&device->tree->state_lock);
    const hwt_status status = call_driver(device, io, flashing);
    io_end_call(io);
    pthread_mutex_lock(&device->tree->state_lock);
    if (io_cancelled(io)) {
        fail_as_interrupted(device);
    } else if (status == HWT_PENDING) {
        return JOB_PARK;
    } else if (status != HWT_OK) {
        statistics_count_failure(device, status);
        fail(device, HWT_DEVICE_ERROR, "failed", hwt_io_cause(io, status));
    } else if (++flashing->cursor == flashing->images->count) {
        updater_show(device->updater, UPDATE_RESTARTING, HWT_OK, "opening the device again");
        lifecycle_end_session(device, false);
        give_back(device);
    }
    return JOB_YIELD;
}
