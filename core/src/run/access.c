#include "run/access.h"
#include "channel/publish.h"
#include "channel/value.h"
#include "life/kept.h"
#include "life/lifecycle.h"
#include "run/io.h"
#include "run/log.h"
#include "run/poll.h"
#include "sim/model.h"

#include <stdio.h>

enum { TIMEOUTS_TO_LOSE = 2 };

/* Neither an unfinished nor an abandoned call says anything about the value. */
static bool is_failure(hwt_status status)
{
    return status != HWT_OK && status != HWT_PENDING && status != HWT_CANCELLED;
}

hwt_status access_judge(hwt_io *io, hwt_status status)
{
    hwt_device *device = io->origin;
    bool lost = false;
    switch (status) {
    case HWT_TIMEOUT:
        lost = ++device->timeouts_in_a_row >= TIMEOUTS_TO_LOSE;
        break;
    case HWT_BUS_ERROR:
    case HWT_DISCONNECTED:
    case HWT_WRONG_DEVICE:
        lost = true;
        break;
    case HWT_OK:
    case HWT_BAD_REPLY:
    case HWT_DEVICE_ERROR:
        device->timeouts_in_a_row = 0;
        break;
    default:
        break;
    }
    if (is_failure(status) && status != HWT_REFUSED && status != HWT_OUT_OF_RANGE) {
        statistics_count_failure(device, status);
    }
    if (lost && !io_cancelled(io)) {
        record_loss(device, hwt_io_cause(io, status));
        lifecycle_lose(device, io->session, hwt_io_cause(io, status));
    }
    return status;
}

void access_enter(hwt_io *io, const char *what)
{
    if (device_logs(io->origin, HWT_LOG_STACK)) {
        device_log(io->origin, HWT_LOG_STACK, "enter %s%s%s", what, io->channel ? " " : "",
                   io->channel ? io->channel->name : "");
    }
}

hwt_status access_leave(hwt_io *io, const char *what, hwt_status status)
{
    if (device_logs(io->origin, HWT_LOG_STACK)) {
        device_log(io->origin, HWT_LOG_STACK, "leave %s: %s", what, hwt_status_name(status));
    }
    return status;
}

/* A failure is logged when it begins, not at each poll. */
static void fail_channel(hwt_io *io, hwt_channel *channel, hwt_status status, bool logs)
{
    if (logs && channel_status(channel) != status && !io_cancelled(io) && atomic_load(&io->origin->serving)) {
        device_log(io->origin, HWT_LOG_WARNING, "cannot read %s: %s", channel->name, hwt_io_cause(io, status));
    }
    publish_failure(io, channel, status);
}

static hwt_status before_call(hwt_io *io, const hwt_channel *channel)
{
    io->channel = channel;
    io->failure = HWT_OK;
    if (io_cancelled(io)) {
        return HWT_CANCELLED;
    }
    return io->origin->model && !io->origin->parent ? model_host_fault(io) : HWT_OK;
}

static hwt_status after_call(hwt_io *io, hwt_status status)
{
    io_end_call(io);
    return access_judge(io, status);
}

/* Such a call may have asked the device nothing, so its success is no proof that the device answers. */
static hwt_status after_idle_call(hwt_io *io, hwt_status status)
{
    io_end_call(io);
    return status == HWT_OK ? HWT_OK : access_judge(io, status);
}

hwt_status access_scan(hwt_io *io)
{
    hwt_device *device = io->origin;
    hwt_status status = before_call(io, NULL);
    if (status == HWT_OK) {
        io->is_request = true;
        access_enter(io, "scan");
        status = access_leave(io, "scan", device->driver->scan(io));
    }
    bool is_first = true;
    for (size_t i = 0; is_failure(status) && i < device->driver_channels.count; i++) {
        hwt_channel *channel = device->driver_channels.items[i];
        if (channel->kind->def.flags & HWT_SCANNED && !channel->word) {
            fail_channel(io, channel, status, is_first);
            is_first = false;
        }
    }
    return after_call(io, status);
}

hwt_status access_input(hwt_io *io)
{
    hwt_status status = before_call(io, NULL);
    if (status == HWT_OK) {
        access_enter(io, "input");
        status = access_leave(io, "input", io->origin->driver->input(io));
    }
    return after_idle_call(io, status);
}

hwt_status access_task(hwt_io *io, hwt_task task, void *context)
{
    hwt_status status = before_call(io, NULL);
    if (status == HWT_OK) {
        access_enter(io, "task");
        status = access_leave(io, "task", task(io, context));
    }
    if (is_failure(status) && status != HWT_DISCONNECTED) {
        device_log(io->origin, HWT_LOG_WARNING, "a task failed: %s", hwt_io_cause(io, status));
    }
    return after_idle_call(io, status);
}

hwt_status access_message(hwt_io *io, const hwt_message_def *def, const char *const *parameters)
{
    hwt_status status = def->any_state ? HWT_OK : before_call(io, NULL);
    if (status == HWT_OK) {
        io->is_request = true;
        access_enter(io, def->name);
        status = access_leave(io, def->name, def->run(io, parameters));
    }
    return after_idle_call(io, status);
}

hwt_status access_read(hwt_io *io, hwt_channel *channel)
{
    channel = channel->word ? channel->word : channel;
    const hwt_channel_def *def = &channel->kind->def;
    if (channel->is_gone) {
        return HWT_OK; /* its last sample says so */
    }
    if (!def->read) {
        return access_scan(io);
    }
    hwt_value value = {.type = def->type, .u = 0};
    hwt_status status = before_call(io, channel);
    if (status == HWT_OK) {
        io->is_request = true;
        access_enter(io, "read");
        status = access_leave(io, "read", def->read(io, &value));
    }
    if (status == HWT_OK) {
        publish_value(io, channel, value);
    } else if (is_failure(status)) {
        fail_channel(io, channel, status, true);
    }
    return after_call(io, status);
}

hwt_status write_prepare(struct write *write, hwt_channel *channel, hwt_value value, uint64_t mask, hwt_error *error)
{
    const hwt_channel_info *info = &channel->kind->info;
    if (!info->writable) {
        return hwt_error_set(error, HWT_READ_ONLY, "%s: the channel is read-only", channel->name);
    }
    if (mask && (info->type != HWT_UINT || channel->word || !channel->kind->def.write)) {
        return hwt_error_set(error, HWT_BAD_TYPE, "%s: only a uint word takes a mask", channel->name);
    }
    if (mask & ~bit_mask(info->bits)) {
        return hwt_error_set(error, HWT_OUT_OF_RANGE, "%s: the mask is wider than the word's %u bits", channel->name,
                             info->bits);
    }
    HWT_TRY(value_convert(channel, &value, error));
    if (!mask) {
        HWT_TRY(value_check_limits(channel, value, error));
    }
    *write = (struct write){.asked_of = channel, .asked = value, .asked_mask = mask, .channel = channel, .mask = mask};
    write->value = value = value_unscaled(channel, value);
    if (channel->word) {
        write->channel = channel->word;
        write->mask = bit_mask(channel->kind->def.bits) << channel->shift;
        write->value = hwt_uint(value_bits(value) << channel->shift & write->mask);
    }
    return HWT_OK;
}

/* The limits of a word and of its fields hold whichever of them was written. */
static hwt_status check_word(hwt_io *io, const struct write *write, const hwt_sample *before)
{
    hwt_channel *word = write->channel;
    hwt_error error;
    if (write->mask && value_check_limits(word, write->value, &error) != HWT_OK) {
        return hwt_fail(io, error.status, "%s", error.message);
    }
    for (hwt_channel *field = word->next_field; field; field = field->next_field) {
        const uint64_t mask = bit_mask(field->kind->def.bits) << field->shift;
        const bool kept = write->mask ? !(write->mask & mask) : false;
        if (kept || (before->severity != HWT_INVALID && !((before->value.u ^ write->value.u) & mask))) {
            continue;
        }
        if (!field->kind->info.writable || field->kind->needs_consent) {
            return hwt_fail(io, HWT_READ_ONLY, "this would change %s, which may not be written", field->name);
        }
        if (value_check_limits(field, value_scaled(field, field_value(field, write->value.u)), &error) != HWT_OK) {
            return hwt_fail(io, error.status, "%s", error.message);
        }
    }
    return HWT_OK;
}

static hwt_status fetch_word(hwt_io *io, struct write *write)
{
    hwt_channel *word = write->channel;
    if (write->asked_of->is_gone) {
        return hwt_fail(io, HWT_REFUSED, "the device does not have this channel now");
    }
    /* The limits may have changed since the value was checked, which for the config's was long ago. */
    hwt_error error;
    if (write->asked_of->descriptions && !write->asked_mask &&
        value_check_limits(write->asked_of, write->asked, &error) != HWT_OK) {
        return hwt_fail(io, error.status, "%s", error.message);
    }
    if (!write->mask && !word->next_field) {
        return HWT_OK;
    }
    if (channel_is_readable(word)) {
        HWT_TRY(access_read(io, word));
    }
    hwt_sample before;
    hwt_get(word, &before);
    if (write->mask) {
        if (before.severity == HWT_INVALID) {
            return hwt_fail(io, HWT_REFUSED, "the other bits of %s are not known; write the whole word first",
                            word->name);
        }
        write->value.u = (before.value.u & ~write->mask) | (write->value.u & write->mask);
    }
    return check_word(io, write, &before);
}

static hwt_status unknown_outcome(hwt_io *io, hwt_channel *channel, hwt_status status, const char *when)
{
    hwt_fail(io, HWT_UNKNOWN_OUTCOME, "the outcome of the write is unknown%s: %s", when, hwt_io_cause(io, status));
    publish_failure(io, channel, HWT_UNKNOWN_OUTCOME);
    /* A word that was spared for the safe values is now in doubt too. */
    if (io_cancelled(io)) {
        publish_offline(io->origin);
    }
    poll_refresh(io->origin);
    return HWT_UNKNOWN_OUTCOME;
}

static bool needs_read_back(const hwt_channel *channel)
{
    return channel_is_readable(channel) && !(channel->kind->def.flags & HWT_CONFIRMED);
}

static hwt_status send(hwt_io *io, struct write *write)
{
    hwt_channel *channel = write->channel;
    hwt_status status = before_call(io, channel);
    if (status != HWT_OK && write->step == 0) {
        return after_call(io, status);
    }
    hwt_value value = write->value;
    if (status == HWT_OK) {
        io->is_request = true;
        access_enter(io, "write");
        status = access_leave(io, "write", channel->kind->def.write(io, &value));
    }
    if (status == HWT_OK && !needs_read_back(channel) && !publish_value(io, channel, value)) {
        status = HWT_CANCELLED;
    }
    /* Sending proves nothing about a device that never acknowledges. */
    if (status == HWT_OK || status == HWT_PENDING || status == HWT_REFUSED || status == HWT_OUT_OF_RANGE) {
        io_end_call(io);
        return status;
    }
    return unknown_outcome(io, channel, after_call(io, status), "");
}

static hwt_status read_back(hwt_io *io, struct write *write)
{
    const hwt_status status = needs_read_back(write->channel) ? access_read(io, write->channel) : HWT_OK;
    if (status == HWT_PENDING || (status == HWT_OK && !io_cancelled(io))) {
        return status;
    }
    return unknown_outcome(io, write->channel, status ? status : HWT_CANCELLED, ", as it could not be read back");
}

hwt_status access_write(hwt_io *io, struct write *write)
{
    static hwt_status (*const parts[])(hwt_io *, struct write *) = {fetch_word, send, read_back};
    for (; write->part <= WRITE_READ_BACK; write->part++, write->step = 0) {
        io->step = write->step;
        const hwt_status status = parts[write->part](io, write);
        if (status != HWT_OK) {
            write->step++;
            return status;
        }
    }
    return HWT_OK;
}

bool hwt_io_allows(const hwt_io *io, hwt_value value)
{
    hwt_error error;
    return io->channel && value_check_limits(io->channel, value_scaled(io->channel, value), &error) == HWT_OK;
}

hwt_status hwt_write_through(hwt_io *io, unsigned row, unsigned index, hwt_value value)
{
    hwt_channel *channel = driver_channel(io, row, index);
    const hwt_channel *outer = io->channel;
    const unsigned step = io->step;
    struct write write = {.asked_of = channel, .channel = channel};
    hwt_error error = {HWT_REFUSED, "there is no such other channel"};
    if (!channel || channel == outer ||
        write_prepare(&write, channel, value_scaled(channel, value), 0, &error) != HWT_OK ||
        channel_check_consent(channel, &error) != HWT_OK) {
        return hwt_fail(io, error.status == HWT_OUT_OF_RANGE ? HWT_OUT_OF_RANGE : HWT_REFUSED, "%s", error.message);
    }
    hwt_status status = access_write(io, &write);
    if (status == HWT_PENDING) {
        /* Calling the outer `write` again would send it twice. */
        status = unknown_outcome(io, write.channel, hwt_fail(io, HWT_UNSUPPORTED, "its driver did not finish it"), "");
    }
    log_write(&write, outer ? outer->name : "its driver", status, hwt_io_cause(io, status));
    kept_note_write(&write, status, true);
    io->channel = outer;
    io->step = step;
    return status == HWT_READ_ONLY ? hwt_fail(io, HWT_REFUSED, "%s", hwt_io_cause(io, status)) : status;
}
