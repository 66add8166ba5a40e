#include "channel/channel.h"
#include "base/clock.h"
#include "base/text.h"
#include "channel/payload.h"
#include "channel/value.h"
#include "run/io.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void channel_prime(hwt_channel *channel, struct arena *arena)
{
    const hwt_channel_info *info = &channel->kind->info;
    hwt_value value = {.type = info->type, .u = 0};
    if (info->type == HWT_STRING) {
        value.s = text_create("", 0);
    } else if (info->type == HWT_ARRAY) {
        channel->pool = array_pool_create(arena, info->element, info->length);
        value.a = array_pool_empty(channel->pool);
    }
    atomic_store(&channel->bits, value_bits(value));
    atomic_store(&channel->time, hwt_wall_time());
    atomic_store(&channel->condition, make_condition(HWT_INVALID, HWT_UNDEFINED));
}

void channel_free(hwt_channel *channel)
{
    if (atomic_load(&channel->time)) {
        payload_release(channel_peek(channel).value);
    }
    array_pool_free(channel->pool);
    free(channel->reason);
    descriptions_free(channel->descriptions);
}

static void fill(hwt_sample *sample, hwt_type type, uint64_t bits, hwt_time time, unsigned condition)
{
    *sample = (hwt_sample){
        .value = value_from_bits(type, bits),
        .time = time,
        .severity = (hwt_severity)(condition >> 16),
        .status = (hwt_status)(condition & 0xFFFF),
    };
}

hwt_sample channel_peek(const hwt_channel *channel)
{
    hwt_sample sample;
    fill(&sample, channel->kind->info.type, atomic_load_explicit(&channel->bits, memory_order_relaxed),
         atomic_load_explicit(&channel->time, memory_order_relaxed),
         atomic_load_explicit(&channel->condition, memory_order_relaxed));
    return sample;
}

static void store_reason(hwt_channel *channel, const char *reason)
{
    if (reason == channel->reason || (reason && channel->reason && strcmp(reason, channel->reason) == 0)) {
        return;
    }
    free(channel->reason);
    channel->reason = reason ? strdup(reason) : NULL;
}

void channel_store(hwt_channel *channel, uint64_t bits, hwt_time time, unsigned condition, const char *reason)
{
    const uint64_t old = atomic_load_explicit(&channel->bits, memory_order_relaxed);
    const unsigned sequence = atomic_load_explicit(&channel->sequence, memory_order_relaxed);
    /* Release stores, not fences: they cost the same, and ThreadSanitizer understands them. */
    atomic_store_explicit(&channel->sequence, sequence + 1, memory_order_relaxed);
    atomic_store_explicit(&channel->bits, bits, memory_order_release);
    atomic_store_explicit(&channel->time, time, memory_order_release);
    atomic_store_explicit(&channel->condition, condition, memory_order_release);
    atomic_store_explicit(&channel->sequence, sequence + 2, memory_order_release);
    if (has_payload(channel->kind->info.type) && old != bits) {
        payload_release(value_from_bits(channel->kind->info.type, old));
    }
    store_reason(channel, reason);
}

void hwt_get(hwt_channel *channel, hwt_sample *sample)
{
    enum { TRIES = 64 };
    const hwt_type type = channel->kind->info.type;
    for (int tries = 0; !has_payload(type) && tries < TRIES; tries++) {
        const unsigned sequence = atomic_load_explicit(&channel->sequence, memory_order_acquire);
        const uint64_t bits = atomic_load_explicit(&channel->bits, memory_order_acquire);
        const hwt_time time = atomic_load_explicit(&channel->time, memory_order_acquire);
        const unsigned condition = atomic_load_explicit(&channel->condition, memory_order_acquire);
        if (sequence % 2 == 0 && sequence == atomic_load_explicit(&channel->sequence, memory_order_relaxed)) {
            fill(sample, type, bits, time, condition);
            return;
        }
    }
    /* A number gets here only if its publisher was preempted half-way. Spinning on could starve it. */
    pthread_mutex_lock(&channel->device->publish_lock);
    *sample = channel_peek(channel);
    payload_retain(sample->value);
    pthread_mutex_unlock(&channel->device->publish_lock);
}

void hwt_sample_retain(const hwt_sample *sample)
{
    payload_retain(sample->value);
}

void hwt_sample_release(hwt_sample *sample)
{
    if (has_payload(sample->value.type)) {
        payload_release(sample->value);
        sample->value.u = 0;
    }
}

const char *hwt_channel_reason(hwt_channel *channel, char *out, size_t out_size)
{
    hwt_device *device = channel->device;
    pthread_mutex_lock(&device->publish_lock);
    const hwt_status status = channel_status(channel);
    snprintf(out, out_size, "%s", channel->reason ? channel->reason : "");
    pthread_mutex_unlock(&device->publish_lock);
    if (status == HWT_OFFLINE) {
        lifecycle_explain(device, out, out_size);
    } else if (status == HWT_UNDEFINED && !*out) {
        const bool blind = channel->kind->info.writable && !channel_is_readable(channel);
        snprintf(out, out_size, "%s", blind ? "cannot be read back, and has not been written" : "has not been read");
    }
    utf8_mend(out);
    return out;
}
