#include "routes/history.h"
#include "routes/routes.h"
#include "server/query.h"
#include "server/reply.h"
#include "json/encode.h"

#include <pthread.h>
#include <stdlib.h>

enum { QUEUE_DEPTH = 10 };

struct point {
    uint64_t bits;
    hwt_time time;
    uint8_t severity, status;
    bool follows_a_gap;
};

struct ring {
    struct history *history;
    hwt_channel *channel;
    struct point *points; /* it grows with use, as most channels seldom change */
    size_t room, count, oldest;
};

struct history {
    const struct server *server;
    hwt_consumer *consumer, *growth;
    size_t cursor;        /* the first channel of the tree that it has not considered */
    pthread_mutex_t lock; /* guards the rest, and the points */
    size_t capacity;      /* of each ring */
    size_t count;
    struct ring **rings; /* sorted by their channels' addresses */
};

struct excerpt {
    hwt_channel *channel;
    size_t count, next;
    struct point points[];
};

static void note(const hwt_event *event)
{
    struct ring *ring = event->context;
    const hwt_sample *sample = &event->sample;
    pthread_mutex_lock(&ring->history->lock);
    const size_t capacity = ring->history->capacity;
    if (ring->count == ring->room && ring->room < capacity && ring->oldest == 0) {
        const size_t room = 2 * ring->room + 2 < capacity ? 2 * ring->room + 2 : capacity;
        struct point *points = reallocarray(ring->points, room, sizeof *points);
        ring->points = points ? points : ring->points;
        ring->room = points ? room : ring->room;
    }
    if (ring->room) {
        ring->points[(ring->oldest + ring->count) % ring->room] = (struct point){
            sample->value.u, sample->time, (uint8_t)sample->severity, (uint8_t)sample->status, event->missed > 0};
        ring->oldest = ring->count == ring->room ? (ring->oldest + 1) % ring->room : 0;
        ring->count += ring->count < ring->room;
    }
    pthread_mutex_unlock(&ring->history->lock);
}

static bool is_kept(const struct settings *settings, const hwt_channel *channel)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    return info->type != HWT_STRING && info->type != HWT_ARRAY &&
           (settings->history.match.items ? globs_match(settings->history.match, channel)
                                          : info->role == HWT_ROLE_DRIVER || info->role == HWT_ROLE_STATE);
}

static int by_channel(const void *left, const void *right)
{
    const uintptr_t a = (uintptr_t)(*(struct ring *const *)left)->channel;
    const uintptr_t b = (uintptr_t)(*(struct ring *const *)right)->channel;
    return (a > b) - (a < b);
}

static size_t capacity_for(const struct server *server, size_t count)
{
    const size_t wanted = server->settings->history.samples;
    const uint64_t affordable = server->settings->history.memory / sizeof(struct point) / count;
    if (affordable < wanted) {
        hwt_tree_log(server->tree, HWT_LOG_INFO, "rest", "'history.memory' allows %zu samples for each of %zu channels",
                     (size_t)affordable, count);
    }
    return affordable < wanted ? (size_t)affordable : wanted;
}

/* Keeps its newest points. */
static void shrink(struct ring *ring, size_t capacity)
{
    struct point *points = capacity ? calloc(capacity, sizeof *points) : NULL;
    const size_t room = points ? capacity : 0;
    const size_t count = ring->count < room ? ring->count : room;
    for (size_t i = 0; i < count; i++) {
        points[i] = ring->points[(ring->oldest + ring->count - count + i) % ring->room];
    }
    free(ring->points);
    ring->points = points;
    ring->room = room;
    ring->count = count;
    ring->oldest = 0;
}

/* Needs the lock. */
static bool add_ring(struct history *history, hwt_channel *channel)
{
    struct ring *ring = calloc(1, sizeof *ring);
    if (ring) {
        *ring = (struct ring){.history = history, .channel = channel};
        history->rings[history->count++] = ring;
    }
    return ring && hwt_subscribe(history->consumer, channel, QUEUE_DEPTH, ring);
}

/* The channels that were there before give up some of their memory. */
static bool take_in_new(struct history *history)
{
    const struct server *server = history->server;
    const size_t first = history->cursor;
    size_t count = history->count;
    for (hwt_channel *each = NULL; (each = hwt_tree_channel(server->tree, history->cursor)) != NULL;
         history->cursor++) {
        count += is_kept(server->settings, each);
    }
    if (count == history->count) {
        return true;
    }
    pthread_mutex_lock(&history->lock);
    struct ring **rings = (struct ring **)reallocarray((void *)history->rings, count, sizeof *rings);
    bool good = rings != NULL;
    history->rings = rings ? rings : history->rings;
    history->capacity = capacity_for(server, count);
    for (size_t i = 0; good && i < history->count; i++) {
        if (rings[i]->room > history->capacity) {
            shrink(rings[i], history->capacity);
        }
    }
    for (size_t i = first; good && history->capacity && i < history->cursor; i++) {
        hwt_channel *channel = hwt_tree_channel(server->tree, i);
        good = !is_kept(server->settings, channel) || add_ring(history, channel);
    }
    if (rings) {
        qsort((void *)rings, history->count, sizeof *rings, by_channel);
    }
    pthread_mutex_unlock(&history->lock);
    return good;
}

static void note_growth(const hwt_event *event)
{
    struct history *history = event->context;
    if (!take_in_new(history)) {
        hwt_tree_log(history->server->tree, HWT_LOG_ERROR, "rest", "some new channels have no history: out of memory");
    }
}

hwt_status history_start(struct server *server, hwt_error *error)
{
    if (!server->settings->history.samples) {
        return HWT_OK;
    }
    struct history *history = server->history = calloc(1, sizeof *history);
    if (!history) {
        return hwt_error_set(error, HWT_NO_MEMORY, "out of memory");
    }
    pthread_mutex_init(&history->lock, NULL);
    history->server = server;
    history->consumer = hwt_consumer_create(server->tree, note);
    history->growth = hwt_consumer_create(server->tree, note_growth);
    return history->consumer && history->growth && take_in_new(history) &&
                   subscribe_to_growth(history->growth, server->tree, history)
               ? HWT_OK
               : hwt_error_set(error, HWT_NO_MEMORY, "out of memory or threads");
}

void history_free(struct history *history)
{
    if (history) {
        hwt_consumer_destroy(history->growth);
        hwt_consumer_destroy(history->consumer);
        for (size_t i = 0; i < history->count; i++) {
            free(history->rings[i]->points);
            free(history->rings[i]);
        }
        free((void *)history->rings);
        free(history);
    }
}

static const struct ring *find_ring(struct history *history, hwt_channel *channel)
{
    const struct ring *wanted = &(struct ring){.channel = channel};
    pthread_mutex_lock(&history->lock);
    struct ring *const *found = history->count ? (struct ring **)bsearch((const void *)&wanted, (void *)history->rings,
                                                                         history->count, sizeof wanted, by_channel)
                                               : NULL;
    const struct ring *ring = found ? *found : NULL;
    pthread_mutex_unlock(&history->lock);
    return ring;
}

static bool add_point(struct exchange *exchange)
{
    struct excerpt *excerpt = exchange->work;
    struct text *text = &exchange->out;
    if (excerpt->next == excerpt->count) {
        put_close(text, ']');
        put_close(text, '}');
        return false;
    }
    const struct point *point = &excerpt->points[excerpt->next++];
    const hwt_sample sample = {{hwt_channel_describe(excerpt->channel)->type, .u = point->bits},
                               point->time,
                               (hwt_severity)point->severity,
                               .status = (hwt_status)point->status};
    put_open(text, NULL, '{');
    encode_value(text, "value", excerpt->channel, sample.value);
    encode_condition(text, &sample);
    if (point->follows_a_gap) {
        put_bool(text, "follows_a_gap", true);
    }
    put_close(text, '}');
    return true;
}

static struct excerpt *take_excerpt(struct exchange *exchange, const struct ring *ring)
{
    const size_t limit = (size_t)query_number(exchange, "limit", (double)ring->count);
    const size_t count = limit < ring->count ? limit : ring->count;
    const size_t size = sizeof(struct excerpt) + count * sizeof(struct point);
    struct excerpt *excerpt = exchange_hold(exchange, size) ? exchange_work(exchange, size, NULL) : NULL;
    for (; excerpt && excerpt->count < count; excerpt->count++) {
        excerpt->points[excerpt->count] =
            ring->points[(ring->oldest + ring->count - count + excerpt->count) % ring->room];
    }
    return excerpt;
}

enum MHD_Result serve_history(struct exchange *exchange)
{
    struct history *history = exchange->server->history;
    hwt_channel *channel = NULL;
    hwt_error error;
    const unsigned refusal = find_channel(exchange, exchange->name, READS, true, &channel, &error);
    if (refusal) {
        return reply_error(exchange, refusal, &error);
    }
    const struct ring *ring = history ? find_ring(history, channel) : NULL;
    if (!ring) {
        return reply_problem(exchange, MHD_HTTP_NOT_FOUND,
                             "%s has no history; the key 'history' picks numbers, bools and enums for one",
                             hwt_channel_name(channel));
    }
    pthread_mutex_lock(&history->lock);
    struct excerpt *excerpt = take_excerpt(exchange, ring);
    const size_t capacity = history->capacity;
    pthread_mutex_unlock(&history->lock);
    if (!excerpt) {
        return reply_short_of_memory(exchange);
    }
    excerpt->channel = ring->channel;
    put_open(&exchange->out, NULL, '{');
    put_string(&exchange->out, "name", hwt_channel_name(ring->channel));
    put_string(&exchange->out, "unit", hwt_channel_describe(ring->channel)->unit);
    put_count(&exchange->out, "capacity", capacity);
    put_open(&exchange->out, "samples", '[');
    exchange->more = add_point;
    return reply_json(exchange);
}
