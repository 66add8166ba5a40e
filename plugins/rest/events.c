/* Server-sent events. A stream takes samples from its consumer only as fast as its client reads, so the
 * core's bounded queue is all that a slow client costs. An idle stream is suspended, and one thread wakes it. */
#include "encode.h"
#include "server.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* A client that left is noticed only by writing to it. */
enum { MAX_STREAMS = 256, HEARTBEAT_SECONDS = 1, BLOCK_SIZE = 16 * 1024 };

struct stream {
    struct streams *all;
    struct MHD_Connection *connection;
    hwt_consumer *consumer;
    int fd;
    unsigned slot;
    char *text; /* the event being sent */
    size_t sent, length;
    bool suspended, heartbeat_due; /* guarded by the lock */
};

struct streams {
    pthread_t waker;
    int epoll, ending_fd;
    pthread_mutex_t lock;
    bool ending;
    struct stream *slots[MAX_STREAMS];
};

static void resume(struct stream *stream, bool for_heartbeat)
{
    if (stream && stream->suspended) {
        stream->suspended = false;
        stream->heartbeat_due = for_heartbeat;
        MHD_resume_connection(stream->connection);
    }
}

static void *wake_streams(void *context)
{
    struct streams *all = context;
    hwt_time heartbeat = hwt_after(HEARTBEAT_SECONDS);
    for (bool ending = false; !ending;) {
        struct epoll_event events[64];
        const hwt_time left = heartbeat - hwt_now();
        const int count = epoll_wait(all->epoll, events, HWT_COUNT(events), left > 0 ? (int)(left / 1000000) + 1 : 0);
        const bool beats = hwt_now() >= heartbeat;
        heartbeat = beats ? hwt_after(HEARTBEAT_SECONDS) : heartbeat;
        pthread_mutex_lock(&all->lock);
        ending = all->ending;
        for (int i = 0; i < count; i++) {
            resume(events[i].data.u32 < MAX_STREAMS ? all->slots[events[i].data.u32] : NULL, false);
        }
        for (size_t i = 0; (beats || ending) && i < MAX_STREAMS; i++) {
            resume(all->slots[i], true);
        }
        pthread_mutex_unlock(&all->lock);
    }
    return NULL;
}

void streams_free(struct streams *streams)
{
    close(streams->epoll);
    close(streams->ending_fd);
    free(streams);
}

struct streams *streams_start(void)
{
    struct streams *all = calloc(1, sizeof *all);
    if (!all) {
        return NULL;
    }
    pthread_mutex_init(&all->lock, NULL);
    all->epoll = epoll_create1(EPOLL_CLOEXEC);
    all->ending_fd = eventfd(0, EFD_CLOEXEC);
    struct epoll_event ending = {.events = EPOLLIN, .data.u32 = MAX_STREAMS};
    const int problem = epoll_ctl(all->epoll, EPOLL_CTL_ADD, all->ending_fd, &ending) == 0
                            ? pthread_create(&all->waker, NULL, wake_streams, all)
                            : errno;
    if (problem) {
        streams_free(all);
        errno = problem;
        return NULL;
    }
    return all;
}

void streams_end(struct streams *streams)
{
    pthread_mutex_lock(&streams->lock);
    streams->ending = true;
    pthread_mutex_unlock(&streams->lock);
    eventfd_write(streams->ending_fd, 1);
    pthread_join(streams->waker, NULL);
}

/* Takes over the event's sample. False when memory is short. */
static bool format_event(struct stream *stream, hwt_event *event)
{
    json_t *json = encode_sample(event->channel, &event->sample);
    if (event->missed) {
        json_object_set_new(json, "missed", json_integer((json_int_t)event->missed));
    }
    char *data = encode_finish(json);
    hwt_sample_release(&event->sample);
    free(stream->text);
    const int length = data ? asprintf(&stream->text, "data: %s\n\n", data) : -1;
    free(data);
    stream->text = length > 0 ? stream->text : NULL;
    stream->sent = 0;
    stream->length = length > 0 ? (size_t)length : 0;
    return length > 0;
}

static ssize_t idle(struct stream *stream, char *out, size_t room)
{
    struct streams *all = stream->all;
    ssize_t result = 0;
    pthread_mutex_lock(&all->lock);
    if (all->ending) {
        result = MHD_CONTENT_READER_END_OF_STREAM;
    } else if (stream->heartbeat_due && room > 3) {
        stream->heartbeat_due = false;
        result = snprintf(out, room, ":\n\n");
    } else {
        stream->suspended = true;
        MHD_suspend_connection(stream->connection);
        epoll_ctl(all->epoll, EPOLL_CTL_MOD, stream->fd,
                  &(struct epoll_event){.events = EPOLLIN | EPOLLONESHOT, .data.u32 = stream->slot});
    }
    pthread_mutex_unlock(&all->lock);
    return result;
}

static ssize_t read_stream(void *context, uint64_t position, char *out, size_t room)
{
    (void)position;
    struct stream *stream = context;
    size_t used = 0;
    hwt_event event;
    while (used < room) {
        if (stream->sent == stream->length) {
            if (!hwt_consumer_next(stream->consumer, &event)) {
                break;
            }
            if (!format_event(stream, &event)) {
                return MHD_CONTENT_READER_END_WITH_ERROR;
            }
        }
        const size_t left = stream->length - stream->sent;
        const size_t count = left < room - used ? left : room - used;
        memcpy(out + used, stream->text + stream->sent, count);
        stream->sent += count;
        used += count;
    }
    return used ? (ssize_t)used : idle(stream, out, room);
}

static void free_stream(void *context)
{
    struct stream *stream = context;
    pthread_mutex_lock(&stream->all->lock);
    if (stream->slot < MAX_STREAMS) {
        stream->all->slots[stream->slot] = NULL;
    }
    pthread_mutex_unlock(&stream->all->lock);
    if (stream->consumer) {
        hwt_consumer_destroy(stream->consumer);
    }
    free(stream->text);
    free(stream);
}

static void take_slot(struct stream *stream)
{
    struct streams *all = stream->all;
    pthread_mutex_lock(&all->lock);
    while (stream->slot < MAX_STREAMS && all->slots[stream->slot]) {
        stream->slot++;
    }
    if (stream->slot < MAX_STREAMS) {
        all->slots[stream->slot] = stream;
    }
    pthread_mutex_unlock(&all->lock);
}

static hwt_status subscribe(struct stream *stream, hwt_tree *tree, const struct globs *globs, hwt_error *error)
{
    if (stream->slot == MAX_STREAMS) {
        return hwt_error_set(error, HWT_BUSY, "the server has %d event streams already", MAX_STREAMS);
    }
    stream->consumer = hwt_consumer_create(tree, NULL);
    stream->fd = stream->consumer ? hwt_consumer_fd(stream->consumer) : -1;
    struct epoll_event unarmed = {.events = EPOLLONESHOT, .data.u32 = stream->slot};
    bool good = stream->fd >= 0 && epoll_ctl(stream->all->epoll, EPOLL_CTL_ADD, stream->fd, &unarmed) == 0;
    size_t count = 0;
    hwt_channel *channel = NULL;
    for (size_t i = 0; good && (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        if (globs_match(globs, channel)) {
            good = hwt_subscribe(stream->consumer, channel, 0, NULL) != NULL;
            count++;
        }
    }
    if (!good) {
        return hwt_error_set(error, HWT_BUSY, "the server is short of memory or descriptors");
    }
    return count ? HWT_OK
                 : hwt_error_set(error, HWT_NOT_FOUND, "no channel matches '%s'", globs->count ? globs->items[0] : "*");
}

enum MHD_Result serve_events(struct exchange *exchange)
{
    struct globs globs;
    query_globs(exchange, &globs);
    if (globs.count > MAX_GLOBS) {
        return reply_too_many_globs(exchange);
    }
    struct stream *stream = calloc(1, sizeof *stream);
    if (!stream) {
        return MHD_NO;
    }
    *stream = (struct stream){.all = exchange->server->streams, .connection = exchange->connection};
    take_slot(stream);
    if (subscribe(stream, exchange->server->tree, &globs, &exchange->error) != HWT_OK) {
        free_stream(stream);
        return reply_error(exchange, &exchange->error);
    }
    struct MHD_Response *response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_SIZE, read_stream, stream, free_stream);
    if (!response) {
        free_stream(stream);
    }
    return reply(exchange, MHD_HTTP_OK, "text/event-stream", response);
}
