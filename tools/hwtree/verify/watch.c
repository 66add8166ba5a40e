/* Subscriptions that catch what passes between two looks: a write to the hardware, or a wrong value shown as good. */
#include "command.h"
#include "verify/rig.h"

enum { DEPTH = 256 };

static void drain(hwt_consumer *consumer)
{
    hwt_event event;
    while (hwt_consumer_next(consumer, &event)) {
        hwt_sample_release(&event.sample);
    }
}

void watch_begin(struct rig *rig)
{
    watch_end(rig);
    rig->writes = must(hwt_consumer_create(rig->tree, NULL));
    rig->readings = must(hwt_consumer_create(rig->tree, NULL));
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(rig->tree, i)) != NULL; i++) {
        hwt_channel *counter = rig_has(rig, device) ? device_channel(rig->tree, device, "sim.writes") : NULL;
        if (counter) {
            must(hwt_subscribe(rig->writes, counter, 1, NULL));
        }
    }
    FOR_EACH_PAIR (pair, rig) {
        if (pair->model) {
            hwt_get(pair->model, &pair->earlier);
        }
        if (pair->is_output) {
            must(hwt_subscribe(rig->writes, pair->model, DEPTH, pair));
        }
        if (pair->is_steady && (pair->is_input || pair->is_output)) {
            must(hwt_subscribe(rig->readings, pair->channel, pair->info->type == HWT_ARRAY ? 2 : DEPTH, pair));
        }
    }
    drain(rig->writes);
    drain(rig->readings);
}

void watch_end(struct rig *rig)
{
    if (rig->writes) {
        hwt_consumer_destroy(rig->writes);
        hwt_consumer_destroy(rig->readings);
        FOR_EACH_PAIR (pair, rig) {
            hwt_sample_release(&pair->earlier);
            pair->earlier = (hwt_sample){0};
            pair->is_excused = false;
        }
    }
    rig->writes = rig->readings = NULL;
}

/* A change of value says more than the counter does, so it is told in preference. */
static bool find_writes(struct rig *rig, bool counts_values)
{
    const hwt_channel *counter = NULL;
    bool is_quiet = true;
    hwt_event event;
    while (rig->writes && hwt_consumer_next(rig->writes, &event)) {
        const struct pair *pair = event.context;
        if (pair && counts_values) {
            is_quiet = rig_problem(rig, "written unasked: %s went from %s to %s", hwt_channel_name(pair->model),
                                   value_words(pair->model_info, pair->earlier.value).text,
                                   value_words(pair->model_info, event.sample.value).text);
        }
        counter = pair ? counter : event.channel;
        hwt_sample_release(&event.sample);
    }
    return counter ? rig_problem(rig, "written unasked: %s went up", hwt_channel_name(counter)) : is_quiet;
}

bool watch_no_write(struct rig *rig)
{
    return find_writes(rig, true);
}

bool watch_no_counted_write(struct rig *rig)
{
    return find_writes(rig, false);
}

bool watch_no_wrong_value(struct rig *rig)
{
    bool is_right = true;
    hwt_event event;
    while (rig->readings && hwt_consumer_next(rig->readings, &event)) {
        const struct pair *pair = event.context;
        hwt_sample held;
        hwt_get(pair->model, &held);
        if (event.sample.severity != HWT_INVALID && !pair->is_excused &&
            !pair_agrees_with_either(pair, event.sample.value, held.value)) {
            is_right = rig_problem(rig, "%s showed %s as good, while the model has %s", hwt_channel_name(pair->channel),
                                   value_words(pair->info, event.sample.value).text,
                                   value_words(pair->model_info, held.value).text);
        }
        hwt_sample_release(&held);
        hwt_sample_release(&event.sample);
    }
    return is_right;
}
