#include "records/late.h"

#include <signal.h>

/* Only the consumer's callback uses it once that exists. */
static struct {
    hwt_tree *tree;
    struct naming naming;
} late;

bool late_are_possible(const hwt_tree *tree)
{
    return hwt_tree_may_bring(tree, "*");
}

/* `hwtree run` blocks these, and takes them once the tree has started. */
static bool is_asked_to_end(void)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && (sigismember(&pending, SIGTERM) == 1 || sigismember(&pending, SIGINT) == 1);
}

bool late_wait(hwt_tree *tree, double seconds)
{
    const double between_looks = 0.05;
    const hwt_time until = hwt_after(seconds);
    hwt_error error;
    if (hwt_tree_wait_described(tree, 0, &error) != HWT_OK && seconds > 0) {
        hwt_tree_log(tree, HWT_LOG_INFO, "epics", "waiting up to %g s for devices to describe themselves", seconds);
    }
    while (!is_asked_to_end() && hwt_now() < until && hwt_tree_wait_described(tree, between_looks, &error) != HWT_OK) {
    }
    if (is_asked_to_end()) {
        return false;
    }
    if (hwt_tree_wait_described(tree, 0, &error) != HWT_OK) {
        hwt_tree_log(tree, HWT_LOG_WARNING, "epics", "going on without a description: %s", error.message);
    }
    return true;
}

static void log_arrivals(const hwt_event *event)
{
    (void)event;
    const hwt_channel *first = NULL;
    const hwt_channel *channel = NULL;
    size_t count = 0;
    for (; (channel = hwt_tree_channel(late.tree, late.naming.channel_count)) != NULL; late.naming.channel_count++) {
        struct record_names names;
        if (names_for(&late.naming, channel, &names)) {
            first = first ? first : channel;
            count++;
        }
    }
    char others[48] = "";
    if (count > 1) {
        snprintf(others, sizeof others, " and %zu more", count - 1);
    }
    if (first) {
        hwt_tree_log(late.tree, HWT_LOG_WARNING, "epics", "%s%s came too late for the IOC; records need a restart",
                     hwt_channel_name(first), others);
    }
}

void late_watch(hwt_tree *tree, const struct naming *naming)
{
    if (!late_are_possible(tree)) {
        return;
    }
    late.tree = tree;
    late.naming = *naming;
    late.naming.colliding_count = 0;
    /* It ends with the tree. */
    hwt_consumer *consumer = hwt_consumer_create(tree, log_arrivals);
    const hwt_device *device = NULL;
    for (size_t i = 0; consumer && (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if (hwt_device_describe(device)->describes_itself) {
            hwt_subscribe(consumer, device_channel(tree, device, "sys.channels"), 1, NULL);
        }
    }
}
