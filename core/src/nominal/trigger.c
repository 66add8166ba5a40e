#include "nominal/trigger.h"
#include "base/clock.h"
#include "channel/value.h"
#include "run/io.h"

#include <string.h>

/* Each waiting block of another line pins one of its buffers. */
enum { SAMPLE_DEPTH = 256, BLOCK_DEPTH = 6 };

void trigger_disarm(struct trigger *trigger)
{
    if (trigger->consumer) {
        hwt_consumer_destroy(trigger->consumer);
    }
    *trigger = (struct trigger){0};
}

hwt_status trigger_arm(hwt_io *io, struct trigger *trigger, const struct condition *condition)
{
    trigger_disarm(trigger);
    trigger->condition = *condition;
    trigger->armed = hwt_wall_time();
    if (!condition->channel) {
        return HWT_OK;
    }
    const unsigned depth = hwt_channel_describe(condition->channel)->type == HWT_ARRAY ? BLOCK_DEPTH : SAMPLE_DEPTH;
    trigger->consumer = hwt_consumer_create(io->origin->tree, NULL);
    return trigger->consumer && hwt_subscribe(trigger->consumer, condition->channel, depth, NULL)
               ? HWT_OK
               : hwt_fail(io, HWT_NO_MEMORY, "out of memory");
}

bool trigger_add(struct trigger *trigger, hwt_time when)
{
    if (trigger->count == WAITING_TRIGGERS) {
        return false;
    }
    size_t at = trigger->count++;
    for (; at > 0 && trigger->waiting[at - 1] > when; at--) {
        trigger->waiting[at] = trigger->waiting[at - 1];
    }
    trigger->waiting[at] = when;
    return true;
}

static bool is_level(const struct trigger *trigger)
{
    return trigger->condition.kind == ABOVE || trigger->condition.kind == BELOW;
}

static bool fire(struct trigger *trigger, hwt_time time)
{
    return time + trigger->delay < trigger->armed || trigger_add(trigger, time + trigger->delay);
}

/* An edge needs a valid sample on each side, and a level only one. */
static bool compare(struct trigger *trigger, double value, hwt_time time)
{
    const struct condition *condition = &trigger->condition;
    const bool is_upward = condition->kind == RISING || condition->kind == ABOVE;
    const bool holds = is_upward ? value > condition->level : value < condition->level;
    const bool fires = holds && (trigger->is_known ? !trigger->holds : is_level(trigger));
    trigger->is_known = true;
    trigger->holds = holds;
    return !fires || fire(trigger, is_level(trigger) && time < trigger->armed ? trigger->armed : time);
}

static bool compare_block(struct trigger *trigger, const hwt_sample *sample)
{
    const hwt_array *block = sample->value.a;
    hwt_sample rate;
    bool is_whole = true;
    hwt_get(trigger->condition.rate, &rate);
    trigger->is_known = trigger->is_known && sample->status != HWT_DATA_LOST;
    for (size_t i = 0; rate.value.f > 0 && i < block->count; i++) {
        const hwt_time time = sample->time + (hwt_time)((double)i * NANOSECONDS_PER_SECOND / rate.value.f + 0.5);
        is_whole = compare(trigger, (double)value_number(hwt_array_get(block, i)), time) && is_whole;
    }
    return is_whole;
}

static bool hear(struct trigger *trigger, const hwt_sample *sample)
{
    /* The first is the sample that the channel had before. */
    const bool is_old = !trigger->has_seen_first;
    trigger->has_seen_first = true;
    if (sample->severity == HWT_INVALID) {
        trigger->is_known = trigger->holds = false;
        return is_old || sample->status != HWT_DATA_LOST;
    }
    if (trigger->condition.kind == EACH_SAMPLE) {
        return is_old || fire(trigger, sample->time);
    }
    if (trigger->condition.rate) {
        return is_old || compare_block(trigger, sample);
    }
    return compare(trigger, (double)value_number(sample->value), sample->time);
}

bool trigger_listen(struct trigger *trigger)
{
    bool is_whole = true;
    for (hwt_event event; trigger->consumer && hwt_consumer_next(trigger->consumer, &event);) {
        trigger->is_known = trigger->is_known && !event.missed;
        is_whole = hear(trigger, &event.sample) && !event.missed && is_whole;
        hwt_sample_release(&event.sample);
    }
    return is_whole;
}

bool trigger_peek(const struct trigger *trigger, hwt_time *when)
{
    *when = trigger->waiting[0];
    return trigger->count > 0;
}

void trigger_drop_first(struct trigger *trigger)
{
    memmove(trigger->waiting, trigger->waiting + 1, --trigger->count * sizeof *trigger->waiting);
}

void trigger_ignore_before(struct trigger *trigger, hwt_time time)
{
    trigger->armed = time;
    while (trigger->count && trigger->waiting[0] < time) {
        trigger_drop_first(trigger);
    }
}

bool trigger_runs_on(const struct trigger *trigger)
{
    return !trigger->condition.channel || (is_level(trigger) && trigger->holds);
}

bool trigger_count(struct trigger *trigger)
{
    return ++trigger->done == trigger->repeat;
}
