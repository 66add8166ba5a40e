/* Many TCP instruments polled at 10 Hz, a tenth of them mute. Prints the share of their readings that the rest keep. */
#include "instrument.h"
#include "trees.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { RATE = 10, MUTE_EVERY = 10, SETTLING_SECONDS = 1 };

struct link {
    unsigned number;
    atomic_uint readings;
    unsigned readings_before;
};

static bool is_mute(unsigned number)
{
    return number % MUTE_EVERY == 0;
}

static void count_reading(const hwt_event *event)
{
    struct link *link = event->context;
    if (event->sample.severity != HWT_INVALID) {
        EXPECT(!is_mute(link->number), "mute instrument %u has a good value", link->number);
        EXPECT((uint64_t)event->sample.value.f / INSTRUMENT_STEP == link->number, "instrument %u read %.0f",
               link->number, event->sample.value.f);
        link->readings += 1 + (unsigned)event->missed;
    }
}

static hwt_tree *start_links(unsigned count)
{
    const struct instrument_ports ports = instruments_start();
    char *devices = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&devices, &size);
    for (unsigned i = 0; i < count; i++) {
        fprintf(text,
                "{ name = \"lan%u\"; driver = \"tcp\"; endpoint = \"127.0.0.1:%u\"; devices = ("
                "{ name = \"meter%u\"; driver = \"text\"; poll = %g; channels = ("
                "{ name = \"v\"; read = { send = \"V? %u\"; expect = \"%%f\"; }; }); }); },\n",
                i, is_mute(i) ? ports.mute : ports.answering, i, 1.0 / RATE, i);
    }
    fclose(text);
    hwt_tree *tree = tree_start(false, "devices = (%s);", devices);
    free(devices);
    return tree;
}

int main(int argc, char **argv)
{
    const unsigned count = argc == 3 ? (unsigned)positive_argument(argv[1]) : 0;
    if (count < MUTE_EVERY) {
        fail("usage: INSTRUMENTS SECONDS, with at least %d instruments", MUTE_EVERY);
    }
    const double seconds = positive_argument(argv[2]);
    allow_many_files();
    hwt_tree *tree = start_links(count);
    hwt_consumer *consumer = tree_consumer(tree, count_reading);
    struct link *links = allocate(count, sizeof *links);
    for (unsigned i = 0; i < count; i++) {
        links[i].number = i;
        tree_subscribe(consumer, tree_channel(tree, "meter%u.v", i), 0, &links[i]);
    }
    const hwt_time limit = hwt_after(PATIENCE_SECONDS);
    for (unsigned i = 0; i < count; i++) {
        while (!is_mute(i) && !links[i].readings) {
            EXPECT(hwt_now() < limit, "instrument %u was never read", i);
            sleep_seconds(0.01);
        }
    }
    sleep_seconds(SETTLING_SECONDS);

    const double cpu_before = cpu_seconds();
    const int64_t start = now_ns();
    for (unsigned i = 0; i < count; i++) {
        links[i].readings_before = links[i].readings;
    }
    sleep_seconds(seconds);
    double readings = 0;
    double answering = 0;
    for (unsigned i = 0; i < count; i++) {
        readings += links[i].readings - links[i].readings_before;
        answering += !is_mute(i);
    }
    const double elapsed = (double)(now_ns() - start) / 1e9;
    report("value", 100 * readings / (answering * RATE * elapsed));
    report("cores", (cpu_seconds() - cpu_before) / elapsed);
    report("memory", peak_megabytes());
    hwt_tree_destroy(tree);
    free(links);
    return 0;
}
