/* Time events: each must move its own terminal in the model, not before its time, and say when that was. */
#include "command.h"
#include "verify/rig.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* In seconds. The lead lets a busy host load the event in time. */
static const double lead = 0.5, width = 0.05, accuracy = 0.002;

struct event {
    struct rig *rig;
    const struct pair *enabled;
    int name_length;
    hwt_channel *terminal; /* the model's */
};

/* NULL if an event of this kind has no such part. */
static struct pair *part(const struct event *event, const char *name)
{
    const char *own = hwt_channel_name(event->enabled->channel);
    FOR_EACH_PAIR (pair, event->rig) {
        const char *other = hwt_channel_name(pair->channel);
        if (strncmp(other, own, (size_t)event->name_length + 1) == 0 &&
            strcmp(other + event->name_length + 1, name) == 0) {
            return pair;
        }
    }
    return NULL;
}

static bool set(const struct event *event, const char *name, hwt_value value)
{
    struct pair *pair = part(event, name);
    hwt_error error;
    if (!pair) {
        return true;
    }
    event->rig->swept += pair->obstacle != NULL;
    pair->obstacle = NULL;
    return hwt_write(pair->channel, value, NULL, NULL, &error) == HWT_OK ||
           rig_problem(event->rig, "%s", error.message);
}

static bool await_edge(const struct event *event, hwt_consumer *edges, bool level, hwt_time earliest)
{
    const hwt_time deadline = rig_deadline(event->rig) + (hwt_time)(lead * 1e9);
    hwt_event edge;
    while (!hwt_consumer_next(edges, &edge)) {
        if (!keep_waiting(deadline)) {
            return rig_problem(event->rig, "%s is set, but %s does not turn %s",
                               hwt_channel_name(event->enabled->channel), hwt_channel_name(event->terminal),
                               level ? "true" : "false");
        }
    }
    const double early = (double)(earliest - edge.sample.time) / 1e9;
    return early < accuracy || rig_problem(event->rig, "%s turned %s %.3f s too early",
                                           hwt_channel_name(event->terminal), level ? "true" : "false", early);
}

static bool await_end(const struct event *event)
{
    const hwt_time deadline = rig_deadline(event->rig);
    hwt_sample enabled;
    do {
        enabled = step_read(event->enabled);
    } while ((enabled.value.b || enabled.severity == HWT_INVALID) && keep_waiting(deadline));
    struct pair *measured = part(event, "measured");
    hwt_sample begun;
    hwt_get(measured->channel, &begun);
    event->rig->swept += measured->obstacle != NULL;
    measured->obstacle = NULL;
    if (enabled.value.b || enabled.severity != HWT_NO_ALARM) {
        return rig_problem(event->rig, "%s does not tell that the event is over",
                           hwt_channel_name(event->enabled->channel));
    }
    return (begun.severity != HWT_INVALID && fabs(begun.value.f - lead) < accuracy) ||
           rig_problem(event->rig, "%s is %s, for a delay of %g s", hwt_channel_name(measured->channel),
                       begun.severity == HWT_INVALID ? "invalid" : value_words(measured->info, begun.value).text, lead);
}

/* A clock gives two pulses. */
static bool fire(const struct event *event, hwt_consumer *edges, bool level)
{
    const unsigned count = part(event, "duty") ? 4 : part(event, "width") ? 2 : 1;
    if (!set(event, "level", hwt_bool(level)) || !set(event, "delay", hwt_float(lead)) ||
        !set(event, "width", hwt_float(width)) || !set(event, "duty", hwt_float(2 * width)) ||
        !set(event, "end", hwt_float(lead + 3.5 * width))) {
        return false;
    }
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    const hwt_time start = now.tv_sec * INT64_C(1000000000) + now.tv_nsec + (hwt_time)(lead * 1e9);
    bool is_right = set(event, "enabled", hwt_bool(true));
    for (unsigned i = 0; is_right && i < count; i++) {
        is_right = await_edge(event, edges, level == (i % 2 == 0), start + (hwt_time)(i * width * 1e9));
    }
    return is_right && await_end(event) && step_await_followers(event->rig, event->terminal);
}

static void check_event(const struct event *event)
{
    hwt_consumer *edges = must(hwt_consumer_create(event->rig->tree, NULL));
    hwt_event first;
    must(hwt_subscribe(edges, event->terminal, 16, NULL));
    hwt_consumer_next(edges, &first);
    /* A step stays, so another takes it back. */
    if (fire(event, edges, !first.sample.value.b) && !part(event, "width")) {
        fire(event, edges, first.sample.value.b);
    }
    hwt_consumer_destroy(edges);
    rig_conclude(event->rig, "event", "%.*s: moves %s, and not before its time", event->name_length,
                 hwt_channel_name(event->enabled->channel), hwt_channel_name(event->terminal));
}

void check_time_events(struct rig *rig)
{
    const unsigned failed = rig->tally.failed;
    FOR_EACH_PAIR (pair, rig) {
        const char *name = hwt_channel_name(pair->channel);
        const struct event event = {
            rig, pair, (int)(strrchr(name, '.') - name),
            pair->facts.terminal ? device_channel(rig->tree, pair->device, "sim.%s", pair->facts.terminal) : NULL};
        if (rig->tally.failed == failed && event.terminal && hwt_channel_describe(event.terminal)->type == HWT_BOOL) {
            check_event(&event);
        }
    }
}
