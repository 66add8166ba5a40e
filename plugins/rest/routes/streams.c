/* Server-sent events. A stream takes samples from its consumer only as fast as its client reads, so the core's bounded
 * queue is all that a slow client costs. */
#include "routes/streams.h"
#include "routes/routes.h"
#include "server/query.h"
#include "server/reply.h"
#include "json/encode.h"

#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

enum { CACHED_EVENTS = 8192, LONGEST_CACHED = 208, SWITCH_DEPTH = 4 };

static const hwt_time never = INT64_MAX;

/* Many clients watch the same channels, and each event need be spelt only once. */
struct cached_event {
    const hwt_channel *channel;
    const hwt_channel_info *info;
    uint64_t bits;
    hwt_time time;
    size_t length;
    char text[LONGEST_CACHED];
};

struct streams {
    struct stream *first;
    unsigned count;
    hwt_time due; /* no pause ends before this */
    struct cached_event cache[CACHED_EVENTS];
};

struct watch {
    unsigned index; /* in the tree */
    unsigned round; /* in which it was last sent */
    unsigned char sent, depth;
};

/* Those that began together. */
struct watches {
    struct watches *earlier;
    struct watch items[];
};

struct stream {
    struct exchange *exchange;
    struct stream *next, **before;
    hwt_consumer *consumer;
    struct watches *watches;
    size_t cursor; /* the first channel of the tree that it has not considered */
    hwt_time ends;
    bool is_suspended, owes_heartbeat, owes_blank_line, has_had_a_round;

    /* With a `rate`, it sends what is waiting in rounds. */
    hwt_time period, round_began, paused_until;
    unsigned round;
};

void stream_wake(struct stream *stream)
{
    if (stream->is_suspended) {
        stream->is_suspended = false;
        MHD_resume_connection(stream->exchange->connection);
    }
}

static hwt_time due_of(const struct stream *stream)
{
    return stream->paused_until && stream->paused_until < stream->ends ? stream->paused_until : stream->ends;
}

void streams_wake_due(struct server *server, bool beats)
{
    struct streams *streams = server->streams;
    const hwt_time now = hwt_now();
    if (!streams || (!beats && now < streams->due)) {
        return;
    }
    streams->due = never;
    for (struct stream *stream = streams->first; stream; stream = stream->next) {
        if (stream->is_suspended && (beats || due_of(stream) <= now)) {
            stream->owes_heartbeat = beats;
            stream_wake(stream);
        } else if (stream->is_suspended && due_of(stream) < streams->due) {
            streams->due = due_of(stream);
        }
    }
}

hwt_time streams_next_due(const struct server *server, hwt_time latest)
{
    return server->streams && server->streams->due < latest ? server->streams->due : latest;
}

unsigned streams_count(const struct server *server)
{
    return server->streams ? server->streams->count : 0;
}

void streams_free(struct server *server)
{
    free(server->streams);
}

static void suspend(struct stream *stream)
{
    struct server *server = stream->exchange->server;
    stream->is_suspended = true;
    MHD_suspend_connection(stream->exchange->connection);
    server->streams->due = due_of(stream) < server->streams->due ? due_of(stream) : server->streams->due;
    if (!stream->paused_until) {
        epoll_ctl(server->epoll, EPOLL_CTL_MOD, hwt_consumer_fd(stream->consumer),
                  &(struct epoll_event){EPOLLIN | EPOLLONESHOT, {.ptr = stream}});
    }
}

static void spell_event(struct stream *stream, const hwt_event *event)
{
    struct text *text = &stream->exchange->out;
    text_put(text, "data: ");
    text->needs_comma = false;
    put_open(text, NULL, '{');
    encode_sample(text, event->channel, &event->sample);
    if (event->missed) {
        put_count(text, "missed", event->missed);
    }
    output_end_sample(stream->exchange, &event->sample);
    stream->owes_blank_line = event->sample.value.type == HWT_ARRAY;
    text_put(text, stream->owes_blank_line ? "" : "\n\n");
}

static void add_event(struct stream *stream, const hwt_event *event)
{
    const hwt_sample *sample = &event->sample;
    const struct watch *watch = event->context;
    struct text *text = &stream->exchange->out;
    struct cached_event *cached = &stream->exchange->server->streams->cache[watch->index % CACHED_EVENTS];
    const hwt_channel_info *info = hwt_channel_describe(event->channel);
    const bool is_plain = !event->missed && !sample->severity && info->type != HWT_STRING && info->type != HWT_ARRAY;
    if (is_plain && cached->channel == event->channel && cached->info == info && cached->bits == sample->value.u &&
        cached->time == sample->time) {
        text_add(text, cached->text, cached->length);
        return;
    }
    const size_t start = text->length;
    spell_event(stream, event);
    if (is_plain && !text->failed && text->length - start <= LONGEST_CACHED) {
        *cached =
            (struct cached_event){event->channel, info, sample->value.u, sample->time, .length = text->length - start};
        memcpy(cached->text, text->data + start, cached->length);
    }
}

static void end_round(struct stream *stream)
{
    if (stream->round_began) {
        stream->paused_until = stream->round_began + stream->period;
        stream->round_began = 0;
        stream->round++;
    }
}

static bool subscribe_to_new(struct stream *stream)
{
    /* Roughly what the core needs for a subscription and its queue. */
    enum { COST = 256 };
    struct exchange *exchange = stream->exchange;
    const size_t first = stream->cursor;
    /* The end is fixed before the names are looked up, as the tree may grow meanwhile. */
    while (hwt_tree_channel(exchange->server->tree, stream->cursor)) {
        stream->cursor++;
    }
    struct selection selection;
    size_t count = 0;
    selection_begin(&selection, exchange);
    for (selection.cursor = first; selection_next(&selection) && selection.cursor <= stream->cursor;) {
        count++;
    }
    if (count == 0) {
        return true;
    }
    struct watches *watches =
        exchange_hold(exchange, count * COST) ? calloc(1, sizeof *watches + count * sizeof(struct watch)) : NULL;
    if (!watches) {
        return false;
    }
    watches->earlier = stream->watches;
    stream->watches = watches;
    selection.cursor = first;
    bool good = true;
    hwt_channel *channel = NULL;
    for (struct watch *watch = watches->items; good && count-- > 0 && (channel = selection_next(&selection)) != NULL;
         watch++) {
        /* Even at a low rate, a short trip must be seen. */
        const hwt_type type = hwt_channel_describe(channel)->type;
        *watch = (struct watch){(unsigned)selection.cursor,
                                .depth = type == HWT_BOOL || type == HWT_ENUM ? SWITCH_DEPTH : 1};
        good = hwt_subscribe(stream->consumer, channel, stream->period ? watch->depth : 0, watch) != NULL;
    }
    return good;
}

/* An event with no context tells that the tree may have grown. */
static bool next_sample(struct stream *stream, hwt_event *event)
{
    while (hwt_consumer_next(stream->consumer, event)) {
        if (event->context) {
            return true;
        }
        stream->exchange->out.failed |= !subscribe_to_new(stream);
    }
    return false;
}

/* A round ends when nothing is waiting, or when a channel comes round again. */
static bool take_event(struct stream *stream)
{
    hwt_event event;
    if (stream->paused_until && hwt_now() < stream->paused_until) {
        return false;
    }
    stream->paused_until = 0;
    if (!next_sample(stream, &event)) {
        stream->has_had_a_round = true;
        end_round(stream);
        return false;
    }
    add_event(stream, &event);
    hwt_sample_release(&event.sample);
    struct watch *watch = event.context;
    watch->sent = watch->round == stream->round ? watch->sent + 1 : 1;
    watch->round = stream->round;
    stream->has_had_a_round = stream->has_had_a_round || watch->sent > 1;
    if (stream->period) {
        stream->round_began = stream->round_began ? stream->round_began : hwt_now();
        if (watch->sent > watch->depth) {
            end_round(stream);
        }
    }
    return true;
}

static bool stream_more(struct exchange *exchange)
{
    struct stream *stream = exchange->work;
    struct text *text = &exchange->out;
    if (stream->owes_blank_line) {
        stream->owes_blank_line = false;
        text_put(text, "\n\n");
        return true;
    }
    if (exchange->server->is_ending ||
        (stream->ends != never && stream->has_had_a_round && hwt_now() >= stream->ends)) {
        return false;
    }
    if (take_event(stream) || text->length) {
        stream->owes_heartbeat = false;
    } else if (stream->owes_heartbeat) {
        stream->owes_heartbeat = false;
        text_put(text, ":\n\n");
    } else if (!stream->is_suspended && !text->failed) {
        suspend(stream);
    }
    return true;
}

static void end_stream(void *work)
{
    struct stream *stream = work;
    struct server *server = stream->exchange->server;
    *stream->before = stream->next;
    if (stream->next) {
        stream->next->before = stream->before;
    }
    server->streams->count--;
    /* A child process may share the descriptor, and closing would then leave it watched. */
    if (stream->consumer) {
        epoll_ctl(server->epoll, EPOLL_CTL_DEL, hwt_consumer_fd(stream->consumer), NULL);
    }
    hwt_consumer_destroy(stream->consumer);
    while (stream->watches) {
        struct watches *earlier = stream->watches->earlier;
        free(stream->watches);
        stream->watches = earlier;
    }
}

static bool subscribe(struct stream *stream, bool may_grow)
{
    const struct server *server = stream->exchange->server;
    stream->consumer = hwt_consumer_create(server->tree, NULL);
    return stream->consumer &&
           epoll_ctl(server->epoll, EPOLL_CTL_ADD, hwt_consumer_fd(stream->consumer),
                     &(struct epoll_event){EPOLLONESHOT, {.ptr = stream}}) == 0 &&
           subscribe_to_new(stream) && (!may_grow || subscribe_to_growth(stream->consumer, server->tree, NULL));
}

static struct stream *begin_stream(struct exchange *exchange)
{
    struct server *server = exchange->server;
    struct streams *streams = server->streams = server->streams ? server->streams : calloc(1, sizeof *streams);
    struct stream *stream = streams ? exchange_work(exchange, sizeof *stream, end_stream) : NULL;
    if (stream) {
        const double rate = query_number(exchange, "rate", 0);
        const double duration = query_number(exchange, "duration", -1);
        *stream = (struct stream){exchange,
                                  streams->first,
                                  &streams->first,
                                  .ends = duration < 0 ? never : hwt_after(duration),
                                  .period = rate > 0 ? (hwt_time)(1e9 / rate) : 0,
                                  .round = 1};
        if (stream->next) {
            stream->next->before = &stream->next;
        }
        streams->first = stream;
        streams->count++;
    }
    return stream;
}

enum MHD_Result serve_events(struct exchange *exchange)
{
    const unsigned limit = exchange->server->settings->limits.streams;
    struct selection selection;
    hwt_error error;
    selection_begin(&selection, exchange);
    const bool may_grow = selection_may_grow(&selection);
    if (!may_grow && !selection_next(&selection)) {
        hwt_error_set(&error, HWT_NOT_FOUND, "no channel matches '%.200s'",
                      selection.has_match ? query_text(exchange, "match") : "*");
        return reply_error(exchange, 0, &error);
    }
    if (streams_count(exchange->server) >= limit) {
        hwt_error_set(&error, HWT_BUSY, "the server has %u event streams already", limit);
        return reply_error(exchange, 0, &error);
    }
    struct stream *stream = begin_stream(exchange);
    if (!stream || !subscribe(stream, may_grow)) {
        return reply_short_of_memory(exchange);
    }
    exchange->more = stream_more;
    return reply_stream(exchange, "text/event-stream");
}
