/* From an interrupt to a subscriber's callback, and the jitter of a poll, each at 1 kHz. Prints percentiles in
 * nanoseconds. Given an address it also serves HTTP there, and begins when a line comes on stdin. */
#include "trees.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { PERIOD_NS = 1000000, DEPTH = 4096, LEAST_SAMPLES = 20 };

struct record {
    void (*take)(struct record *record, const hwt_event *event);
    struct series series;
    atomic_size_t taken;
    double last_count;
    hwt_time last_time;
};

static void add(struct record *record, hwt_time nanoseconds)
{
    series_add(&record->series, (double)nanoseconds);
    record->taken++;
}

static void check_count(struct record *record, const hwt_event *event)
{
    const double count = event->sample.value.f;
    EXPECT(!record->last_count || count == record->last_count + 1 + (double)event->missed, "%.0f came after %.0f",
           count, record->last_count);
    record->last_count = count;
}

static void take_interrupt(struct record *record, const hwt_event *event)
{
    const hwt_time now = hwt_now();
    if (event->sample.value.type == HWT_FLOAT) {
        check_count(record, event);
        return;
    }
    const hwt_time raised = event->sample.value.i;
    EXPECT(raised > record->last_time && raised <= now, "an interrupt has an impossible time");
    /* The first sample is from before the subscription. */
    if (record->last_time) {
        add(record, now - raised);
    }
    record->last_time = raised;
}

static void take_poll(struct record *record, const hwt_event *event)
{
    check_count(record, event);
    if (record->last_time && !event->missed) {
        add(record, llabs(event->sample.time - record->last_time - PERIOD_NS));
    }
    record->last_time = event->sample.time;
}

static void take_event(const hwt_event *event)
{
    struct record *record = event->context;
    if (event->sample.severity == HWT_NO_ALARM) {
        record->take(record, event);
    } else {
        EXPECT(event->sample.status == HWT_UNDEFINED, "a sample is %s", hwt_status_name(event->sample.status));
    }
}

static hwt_tree *start(bool interrupts, const char *address)
{
    static const char board[] =
        "{ name = \"card\"; driver = \"mmio\"; path = \"simulated\"; devices = ("
        "{ name = \"board\"; driver = \"bench-board\"; banks = ({ base = 0; size = 20; }); }); }";
    static const char polled[] = "{ name = \"polled\"; driver = \"bench-source\"; poll = 0.001; }";
    char adapter[256] = "";
    if (address) {
        snprintf(adapter, sizeof adapter, "{ driver = \"rest\"; listen = \"%s\"; }", address);
    }
    hwt_tree *tree =
        tree_start(interrupts, "devices = ({ name = \"s\"; driver = \"bench-source\"; }, %s); adapters = (%s);",
                   interrupts ? board : polled, adapter);
    tree_wait_on(tree);
    return tree;
}

int main(int argc, char **argv)
{
    if (argc < 3 || argc > 4 || (strcmp(argv[1], "interrupt") != 0 && strcmp(argv[1], "poll") != 0)) {
        fail("usage: interrupt|poll SECONDS [HOST:PORT]");
    }
    const bool interrupts = strcmp(argv[1], "interrupt") == 0;
    const double seconds = positive_argument(argv[2]);
    hwt_tree *tree = start(interrupts, argv[3]);
    if (argv[3]) {
        report("ready", 1);
        getchar();
    }
    struct record record = {.take = interrupts ? take_interrupt : take_poll};
    hwt_consumer *consumer = tree_consumer(tree, take_event);
    tree_subscribe(consumer, tree_channel(tree, interrupts ? "board.raised" : "polled.fresh"), DEPTH, &record);
    if (interrupts) {
        tree_subscribe(consumer, tree_channel(tree, "board.count"), DEPTH, &record);
    }
    sleep_seconds(seconds);
    for (const hwt_time limit = hwt_after(PATIENCE_SECONDS); record.taken < LEAST_SAMPLES; sleep_seconds(0.01)) {
        EXPECT(hwt_now() < limit, "only %zu samples came", (size_t)record.taken);
    }
    hwt_consumer_destroy(consumer);
    hwt_tree_destroy(tree);
    report("value", series_percentile(&record.series, 50));
    report("p99", series_percentile(&record.series, 99));
    report("p99.9", series_percentile(&record.series, 99.9));
    report("samples", (double)record.series.count);
    free(record.series.figures);
    return 0;
}
