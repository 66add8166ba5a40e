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

bool trigger_is_level(const struct trigger *trigger)
{
    return trigger->condition.kind == ABOVE || trigger->condition.kind == BELOW;
}

static bool fire(struct trigger *trigger, hwt_time time)
{
    return time < trigger->armed || time + trigger->delay < trigger->free_from ||
           trigger_add(trigger, time + trigger->delay);
}

static void drop(struct trigger *trigger, size_t at)
{
    memmove(trigger->waiting + at, trigger->waiting + at + 1, (--trigger->count - at) * sizeof *trigger->waiting);
}

static void withdraw(struct trigger *trigger, hwt_time time)
{
    for (size_t at = 0; at < trigger->count; at++) {
        if (trigger->waiting[at] == time + trigger->delay) {
            drop(trigger, at);
            return;
        }
    }
}

/* An edge needs a valid sample on each side, and a level only one. */
static bool compare(struct trigger *trigger, double value, hwt_time time)
{
    const struct condition *condition = &trigger->condition;
    const bool is_upward = condition->kind == RISING || condition->kind == ABOVE;
    const bool holds = is_upward ? value > condition->level : value < condition->level;
    const bool fires = holds && (trigger->is_known ? !trigger->holds : trigger_is_level(trigger));
    const hwt_time earliest = trigger->free_from > trigger->armed ? trigger->free_from : trigger->armed;
    /* The level was over before the line was ready for it. */
    if (trigger_is_level(trigger) && trigger->holds && !holds && time < earliest) {
        withdraw(trigger, earliest);
    }
    trigger->is_known = true;
    trigger->holds = holds;
    return !fires || fire(trigger, trigger_is_level(trigger) && time < earliest ? earliest : time);
}

static bool compare_block(struct trigger *trigger, const hwt_sample *sample)
{
    const hwt_array *block = sample->value.a;
    hwt_sample rate;
    hwt_sample lag;
    bool is_whole = true;
    hwt_get(trigger->condition.rate, &rate);
    hwt_get(trigger->condition.lag, &lag);
    const double step = NANOSECONDS_PER_SECOND / value_unscaled(trigger->condition.rate, rate.value).f;
    const hwt_time first = sample->time + to_nanoseconds(value_unscaled(trigger->condition.lag, lag.value).f);
    if (!(step > 0 && step * (double)block->count < 1e18)) {
        return false;
    }
    /* Between two triggered buffers the level may have crossed at any time. */
    trigger->is_known =
        trigger->is_known && sample->status != HWT_DATA_LOST && (double)(first - trigger->next_block) < 0.9 * step;
    trigger->next_block = first + (hwt_time)((double)block->count * step);
    for (size_t i = 0; i < block->count; i++) {
        const hwt_time time = first + (hwt_time)((double)i * step + 0.5);
        is_whole = compare(trigger, (double)value_number(hwt_array_get(block, i)), time) && is_whole;
    }
    return is_whole;
}

static bool hear(struct trigger *trigger, const hwt_sample *sample)
{
    /* The first is the sample that the channel had before. */
    const bool is_old = !trigger->has_seen_first;
    const bool was_away = trigger->is_away;
    trigger->has_seen_first = true;
    trigger->is_away = sample->severity == HWT_INVALID && (was_away || sample->status != HWT_UNDEFINED);
    if (sample->severity == HWT_INVALID) {
        trigger->is_known = trigger->holds = false;
        return is_old || sample->status != HWT_DATA_LOST;
    }
    if (trigger->condition.kind == EACH_SAMPLE) {
        /* A reading that is only valid again is nothing new. */
        const hwt_channel_info *info = hwt_channel_describe(trigger->condition.channel);
        return is_old || (was_away && !info->is_event && info->type != HWT_ARRAY) || fire(trigger, sample->time);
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
    drop(trigger, 0);
}

void trigger_ignore_before(struct trigger *trigger, hwt_time time)
{
    trigger->free_from = time;
    while (trigger->count && trigger->waiting[0] < time) {
        trigger_drop_first(trigger);
    }
}

bool trigger_runs_on(const struct trigger *trigger)
{
    return !trigger->condition.channel || (trigger_is_level(trigger) && trigger->holds);
}

bool trigger_count(struct trigger *trigger)
{
    return ++trigger->done == trigger->repeat;
}
