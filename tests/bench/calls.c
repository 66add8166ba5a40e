/* The cost of single calls: reading, publishing, and a question over TCP. */
#include "instrument.h"
#include "trees.h"
#include "values.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { CHANNELS_ROW = 0, USUAL_COUNT = 64, CACHED = USUAL_COUNT / 2, INSTRUMENT = 7 };

static hwt_tree *start_source(unsigned count, bool blocking)
{
    hwt_tree *tree =
        tree_start(false, "devices = ({ name = \"s\"; driver = \"bench-source\"; count = %u; blocking = %s; });", count,
                   blocking ? "true" : "false");
    tree_wait_on(tree);
    return tree;
}

/* ---- read_cached ---- */

static void get_cached(void *channel, size_t repeats)
{
    for (size_t i = 0; i < repeats; i++) {
        hwt_sample sample;
        hwt_get(channel, &sample);
        EXPECT(sample.value.f == scan_value(0, CACHED) && sample.severity == HWT_NO_ALARM, "got %g, %s", sample.value.f,
               hwt_severity_name(sample.severity));
    }
}

static atomic_bool is_publishing, should_stop;

static void publish_neighbours(hwt_io *io, void *unused)
{
    (void)unused;
    atomic_store(&is_publishing, true);
    for (uint64_t scan = 1; !atomic_load_explicit(&should_stop, memory_order_relaxed); scan++) {
        for (unsigned i = 0; i < USUAL_COUNT; i++) {
            if (i != CACHED) {
                hwt_publish(io, CHANNELS_ROW, i, hwt_float(scan_value(scan, i)));
            }
        }
        hwt_stamp(io, 0);
    }
}

static void *run_publisher(void *tree)
{
    tree_run_in_lane(tree, "s", publish_neighbours, NULL);
    return NULL;
}

static void read_cached(double seconds)
{
    hwt_tree *tree = start_source(USUAL_COUNT, false);
    hwt_channel *channel = tree_channel(tree, "s.ch%d", CACHED);
    race(&(struct contender){"value", get_cached, channel}, 1, seconds / 2);

    /* The control runs meanwhile, as a busy thread may slow the machine without sharing any memory with the reader. */
    hwt_tree *other = start_source(USUAL_COUNT, false);
    const struct contender contenders[] = {{"while_publishing", get_cached, channel},
                                           {"idle_tree_meanwhile", get_cached, tree_channel(other, "s.ch%d", CACHED)}};
    pthread_t publisher;
    if (pthread_create(&publisher, NULL, run_publisher, tree) != 0) {
        fail("cannot start a thread");
    }
    while (!atomic_load(&is_publishing)) {
        sleep_seconds(0.001);
    }
    race(contenders, 2, seconds / 2);
    atomic_store(&should_stop, true);
    pthread_join(publisher, NULL);
    hwt_tree_destroy(other);
    hwt_tree_destroy(tree);
}

/* ---- read_blocking and query_tcp: each reading is one more than the last ---- */

struct counter {
    hwt_channel *channel;
    int fd;
    double last;
};

static void read_fresh(void *context, size_t repeats)
{
    struct counter *counter = context;
    for (size_t i = 0; i < repeats; i++) {
        hwt_sample sample;
        hwt_error error;
        EXPECT(hwt_read(counter->channel, NULL, &sample, &error) == HWT_OK, "%s", error.message);
        counter->last++;
        EXPECT(sample.value.f == counter->last && sample.severity == HWT_NO_ALARM, "read %.0f, %s, and not %.0f",
               sample.value.f, hwt_severity_name(sample.severity), counter->last);
    }
}

static double first_reading(hwt_channel *channel)
{
    hwt_sample sample;
    hwt_error error;
    EXPECT(hwt_read(channel, NULL, &sample, &error) == HWT_OK, "%s", error.message);
    return sample.value.f;
}

static void read_blocking(double seconds)
{
    hwt_tree *tree = start_source(USUAL_COUNT, true);
    struct counter counter = {.channel = tree_channel(tree, "s.fresh")};
    EXPECT(!hwt_device_describe(hwt_channel_device(counter.channel))->direct, "the lane is direct");
    counter.last = first_reading(counter.channel);
    race(&(struct contender){"value", read_fresh, &counter}, 1, seconds);
    hwt_tree_destroy(tree);
}

static void ask_bare_socket(void *context, size_t repeats)
{
    static const char question[] = {'V', '?', ' ', '0' + INSTRUMENT, '\n'};
    struct counter *counter = context;
    for (size_t i = 0; i < repeats; i++) {
        char reply[64];
        size_t length = 0;
        EXPECT(send(counter->fd, question, sizeof question, MSG_NOSIGNAL) == sizeof question, "a short send");
        do {
            const ssize_t got = recv(counter->fd, reply + length, sizeof reply - length, 0);
            EXPECT(got > 0, "the instrument has gone");
            length += (size_t)got;
        } while (reply[length - 1] != '\n');
        reply[length - 1] = '\0';
        EXPECT(strtod(reply, NULL) == ++counter->last, "the bare socket read %s", reply);
    }
}

static int connect_bare_socket(unsigned port)
{
    const struct sockaddr_in address = {AF_INET, htons((uint16_t)port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof address) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) != 0) {
        fail("cannot connect to the instrument: %s", strerror(errno));
    }
    return fd;
}

static void query_tcp(double seconds)
{
    const unsigned port = instruments_start().answering;
    hwt_tree *tree =
        tree_start(false,
                   "devices = ({ name = \"lan\"; driver = \"tcp\"; endpoint = \"127.0.0.1:%u\"; devices = ("
                   "{ name = \"meter\"; driver = \"text\"; poll = 0; timeout = %d; channels = ("
                   "{ name = \"v\"; read = { send = \"V? %d\"; expect = \"%%f\"; }; }); }); });",
                   port, PATIENCE_SECONDS, INSTRUMENT);
    tree_wait_on(tree);
    struct counter ours = {.channel = tree_channel(tree, "meter.v")};
    ours.last = first_reading(ours.channel);
    EXPECT((uint64_t)ours.last / INSTRUMENT_STEP == INSTRUMENT, "read %.0f", ours.last);
    struct counter bare = {.fd = connect_bare_socket(port), .last = (double)instrument_value(INSTRUMENT, 0)};
    race((struct contender[]){{"value", read_fresh, &ours}, {"floor", ask_bare_socket, &bare}}, 2, seconds);
    close(bare.fd);
    hwt_tree_destroy(tree);
}

/* ---- publish ---- */

struct publisher {
    struct publisher *floor, *rival; /* of a large device, and of its floor */
    hwt_tree *tree;
    hwt_io *io;
    hwt_consumer *consumer;
    hwt_channel *channel;
    unsigned index, error;
    uint64_t scans;
    double seconds;
};

static void publish_and_take(void *context, size_t repeats)
{
    struct publisher *publisher = context;
    hwt_event event;
    for (size_t i = 0; i < repeats; i++) {
        const double value = scan_value(++publisher->scans, publisher->index);
        hwt_publish(publisher->io, CHANNELS_ROW, publisher->index, hwt_float(value + publisher->error));
        hwt_stamp(publisher->io, 0);
        EXPECT(hwt_consumer_next(publisher->consumer, &event), "no event came");
        EXPECT(event.channel == publisher->channel && event.sample.value.f == value && event.sample.time > 0 &&
                   event.sample.severity == HWT_NO_ALARM && !event.missed,
               "%s has %.0f, and not %.0f", hwt_channel_name(event.channel), event.sample.value.f, value);
    }
    EXPECT(!hwt_consumer_next(publisher->consumer, &event), "an event too many came");
}

/* The floor's lane is entered from inside the first one's, so that the two can take turns. */
static void race_publishers(hwt_io *io, void *context)
{
    struct publisher *publisher = context;
    publisher->io = io;
    if (publisher->floor) {
        tree_run_in_lane(publisher->floor->tree, "s", race_publishers, publisher->floor);
    } else if (publisher->rival) {
        race(
            (struct contender[]){{"value", publish_and_take, publisher->rival}, {"floor", publish_and_take, publisher}},
            2, publisher->seconds);
    } else {
        race(&(struct contender){"value", publish_and_take, publisher}, 1, publisher->seconds);
    }
}

static struct publisher start_publisher(unsigned count, double seconds)
{
    hwt_tree *tree = start_source(count, false);
    struct publisher publisher = {.tree = tree,
                                  .consumer = tree_consumer(tree, NULL),
                                  .index = count / 2,
                                  .error = spoilage(),
                                  .seconds = seconds};
    publisher.channel = tree_channel(tree, "s.ch%u", publisher.index);
    for (unsigned i = 0; i < count; i++) {
        hwt_event event;
        tree_subscribe(publisher.consumer, tree_channel(tree, "s.ch%u", i), 0, NULL);
        EXPECT(hwt_consumer_next(publisher.consumer, &event), "ch%u gave no first sample", i);
    }
    return publisher;
}

static void publish(unsigned count, double seconds)
{
    struct publisher publisher = start_publisher(count, seconds);
    struct publisher floor = {0};
    if (count != USUAL_COUNT) {
        floor = start_publisher(USUAL_COUNT, seconds);
        floor.rival = &publisher;
        publisher.floor = &floor;
    }
    tree_run_in_lane(publisher.tree, "s", race_publishers, &publisher);
    hwt_tree_destroy(floor.tree);
    hwt_tree_destroy(publisher.tree);
}

int main(int argc, char **argv)
{
    const char *key = argc == 3 ? argv[1] : "";
    if (strcmp(key, "read_cached") == 0) {
        read_cached(positive_argument(argv[2]));
    } else if (strcmp(key, "read_blocking") == 0) {
        read_blocking(positive_argument(argv[2]));
    } else if (strcmp(key, "query_tcp") == 0) {
        query_tcp(positive_argument(argv[2]));
    } else if (strncmp(key, "publish_", 8) == 0) {
        publish((unsigned)positive_argument(key + 8), positive_argument(argv[2]));
    } else {
        fail("usage: read_cached|read_blocking|query_tcp|publish_CHANNELS SECONDS");
    }
    return 0;
}
