/* HTTP clients that each watch all channels of the bench-source `s`. Prints "ready" when all have scan 0, and the
 * number of samples after those when all have the last scan. */
#include "harness.h"
#include "values.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { LINE_SIZE = 1024 };

struct watcher {
    int fd;
    uint64_t *next_scans; /* for each channel, the least that may still come */
    bool in_body;
    size_t chunk_left;
    struct line {
        char text[LINE_SIZE];
        size_t length;
    } framing, event;
};

static struct {
    unsigned channels;
    uint64_t last_scan;
    size_t begun, ended, samples; /* over all watchers and channels */
} all;

/* Takes bytes up to the end of a line. True if the line is whole; it is then a string. */
static bool gather(struct line *line, const char **from, const char *end)
{
    const char *stop = memchr(*from, '\n', (size_t)(end - *from));
    const size_t count = (size_t)((stop ? stop : end) - *from);
    EXPECT(line->length + count < LINE_SIZE, "a line is too long");
    memcpy(line->text + line->length, *from, count);
    line->text[line->length + count] = '\0';
    line->length = stop ? 0 : line->length + count;
    *from += count + (stop != NULL);
    return stop != NULL;
}

static const char *after(const char *line, const char *label)
{
    const char *found = strstr(line, label);
    EXPECT(found, "%s lacks %s", line, label);
    return found + strlen(label);
}

/* strtod would take most of this program's time, and so a core from the server. */
static uint64_t whole_number(const char *text)
{
    char *end = NULL;
    const uint64_t number = strtoull(text, &end, 10);
    if (*end == ',') {
        return number;
    }
    const double real = strtod(text, NULL);
    EXPECT(real >= 0 && real < 1e18 && real == (double)(uint64_t)real, "%s is not a whole number", text);
    return (uint64_t)real;
}

static void take_sample(struct watcher *watcher, const char *line)
{
    const uint64_t channel = strtoull(after(line, "\"name\":\"s.ch"), NULL, 10);
    const uint64_t value = whole_number(after(line, "\"value\":"));
    const uint64_t scan = value / SCAN_STEP;
    after(line, "\"severity\":\"ok\"");
    EXPECT(channel < all.channels && value % SCAN_STEP == channel && scan <= all.last_scan &&
               scan >= watcher->next_scans[channel],
           "%s", line);
    watcher->next_scans[channel] = scan + 1;
    all.begun += scan == 0;
    all.samples += scan > 0;
    all.ended += scan == all.last_scan;
}

static void take_framing(struct watcher *watcher, const char *line)
{
    const bool is_empty = strcmp(line, "\r") == 0;
    if (!watcher->in_body) {
        EXPECT(strncmp(line, "HTTP/", 5) != 0 || strstr(line, " 200 "), "%s", line);
        watcher->in_body = is_empty;
    } else if (!is_empty) {
        watcher->chunk_left = strtoul(line, NULL, 16);
        EXPECT(watcher->chunk_left, "a stream has ended, or is not chunked");
    }
}

static void receive(struct watcher *watcher)
{
    static char bytes[1 << 18];
    const ssize_t got = recv(watcher->fd, bytes, sizeof bytes, 0);
    EXPECT(got > 0, "the server closed a stream");
    for (const char *at = bytes, *end = bytes + got; at < end;) {
        const char *start = at;
        if (watcher->chunk_left) {
            const bool is_whole =
                gather(&watcher->event, &at, (size_t)(end - at) < watcher->chunk_left ? end : at + watcher->chunk_left);
            watcher->chunk_left -= (size_t)(at - start);
            if (is_whole && strncmp(watcher->event.text, "data:", 5) == 0) {
                take_sample(watcher, watcher->event.text);
            }
        } else if (gather(&watcher->framing, &at, end)) {
            take_framing(watcher, watcher->framing.text);
        }
    }
}

static void receive_until(int poller, const size_t *counter, size_t wanted)
{
    /* The server's idle comments keep the streams alive, so it is samples that must not cease. */
    for (int64_t last_news = now_ns(); *counter < wanted;) {
        struct epoll_event ready[128];
        const size_t before = all.begun + all.samples;
        const int count = epoll_wait(poller, ready, 128, 1000);
        for (int i = 0; i < count; i++) {
            receive(ready[i].data.ptr);
        }
        last_news = all.begun + all.samples > before ? now_ns() : last_news;
        EXPECT(now_ns() - last_news < PATIENCE_SECONDS * INT64_C(1000000000), "%zu values never came",
               wanted - *counter);
    }
}

static void begin_watching(struct watcher *watcher, int poller, unsigned port)
{
    const struct sockaddr_in address = {AF_INET, htons((uint16_t)port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    watcher->next_scans = allocate(all.channels, sizeof *watcher->next_scans);
    watcher->fd = socket(AF_INET, SOCK_STREAM, 0);
    if (watcher->fd < 0 || connect(watcher->fd, (const struct sockaddr *)&address, sizeof address) != 0 ||
        dprintf(watcher->fd, "GET /api/v1/events?match=s.ch* HTTP/1.1\r\nHost: 127.0.0.1:%u\r\n\r\n", port) < 0 ||
        epoll_ctl(poller, EPOLL_CTL_ADD, watcher->fd, &(struct epoll_event){EPOLLIN, {.ptr = watcher}}) != 0) {
        fail("cannot watch port %u: %s", port, strerror(errno));
    }
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fail("usage: PORT CLIENTS CHANNELS SCANS");
    }
    const size_t clients = (size_t)positive_argument(argv[2]);
    all.channels = (unsigned)positive_argument(argv[3]);
    all.last_scan = (uint64_t)positive_argument(argv[4]);
    const int poller = epoll_create1(0);
    struct watcher *watchers = allocate(clients, sizeof *watchers);
    for (size_t i = 0; i < clients; i++) {
        begin_watching(&watchers[i], poller, (unsigned)positive_argument(argv[1]));
    }
    receive_until(poller, &all.begun, clients * all.channels);
    report("ready", 1);
    receive_until(poller, &all.ended, clients * all.channels);
    report("samples", (double)all.samples);
    for (size_t i = 0; i < clients; i++) {
        close(watchers[i].fd);
        free(watchers[i].next_scans);
    }
    free(watchers);
    return 0;
}
