#include "server/router.h"
#include "routes/routes.h"
#include "server/guard.h"
#include "server/peers.h"
#include "server/query.h"
#include "server/reply.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_HEADER = 16 * 1024, MAX_PARAMETERS = MAX_GLOBS + 16 };

#define NO_PARAMETERS ((const char *const[]){NULL})
#define THINNING "points", "envelope"

static const struct route routes[] = {
    {"GET", "/api/v1/channels/*", READS, HWT_WORDS("fresh", THINNING), serve_channel},
    {"PUT", "/api/v1/channels/*", WRITES, HWT_WORDS(THINNING), serve_write},
    {"GET", "/api/v1/channels/*/raw", READS, HWT_WORDS("fresh", THINNING), serve_channel},
    {"GET", "/api/v1/channels/*/history", READS, HWT_WORDS("limit"), serve_history},
    {"GET", "/api/v1/channels", READS, HWT_WORDS("match", "search", "role", "offset", "limit", THINNING),
     serve_channels},
    {"POST", "/api/v1/read", READS, HWT_WORDS("fresh", THINNING), serve_bulk},
    {"POST", "/api/v1/write", WRITES, HWT_WORDS(THINNING), serve_bulk},
    {"GET", "/api/v1/events", READS, HWT_WORDS("match", "rate", "duration", THINNING), serve_events},
    {"GET", "/api/v1/tree", READS, NO_PARAMETERS, serve_tree},
    {"GET", "/api/v1/devices", READS, NO_PARAMETERS, serve_devices},
    {"GET", "/api/v1/devices/*", READS, NO_PARAMETERS, serve_device},
    {"GET", "/api/v1/devices/*/log", READS, HWT_WORDS("after"), serve_log},
    {"GET", "/api/v1/devices/*/messages", READS, NO_PARAMETERS, serve_messages},
    {"POST", "/api/v1/devices/*/messages", WRITES, NO_PARAMETERS, serve_send},
    {"GET", "/api/v1/server", READS, NO_PARAMETERS, serve_server},
    {"GET", "/api/v1/openapi.json", OPEN_TO_ALL, NULL, serve_openapi},
    {"GET", "/metrics", READS, NULL, serve_metrics},
    {"GET", "/healthz", OPEN_TO_ALL, NULL, serve_health},
    {"GET", "/readyz", OPEN_TO_ALL, NULL, serve_readiness},
    {"GET", "/", OPEN_TO_ALL, NULL, serve_page},
    {"GET", "/page/*", OPEN_TO_ALL, NULL, serve_page},
};

static bool path_fits(const char *path, const char *url, const char **name, size_t *name_length)
{
    const size_t fixed = strcspn(path, "*");
    if (strncmp(path, url, fixed) != 0) {
        return false;
    }
    *name = url + fixed;
    *name_length = path[fixed] ? strcspn(*name, "/") : 0;
    return path[fixed] ? *name_length > 0 && strcmp(path + fixed + 1, *name + *name_length) == 0 : !url[fixed];
}

static enum MHD_Result refuse_body(struct exchange *exchange, unsigned code)
{
    return code == MHD_HTTP_SERVICE_UNAVAILABLE ? reply_short_of_memory(exchange)
                                                : reply_problem(exchange, code, "a body may have at most %zu bytes",
                                                                (size_t)exchange->server->settings->limits.body);
}

static enum MHD_Result admit(struct exchange *exchange)
{
    const struct refusal refusal = guard_route(exchange);
    const char *length = exchange_header(exchange, "Content-Length");
    hwt_error error;
    if (refusal.code) {
        return reply_problem(exchange, refusal.code, "%s", refusal.detail);
    }
    if (length && strtoull(length, NULL, 10) > exchange->server->settings->limits.body) {
        return refuse_body(exchange, MHD_HTTP_CONTENT_TOO_LARGE);
    }
    if (!query_check(exchange, &error)) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    }
    return MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)->header_size >
                   MAX_HEADER
               ? reply_problem(exchange, MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE,
                               "the address and headers may have at most %d bytes", MAX_HEADER)
               : MHD_YES;
}

static enum MHD_Result find_route(struct exchange *exchange, const char *url, const char *method)
{
    char allowed[48] = "";
    for (const struct route *route = routes; route < routes + HWT_COUNT(routes); route++) {
        const char *name = NULL;
        size_t length = 0;
        if (!path_fits(route->path, url, &name, &length)) {
            continue;
        }
        if (strcmp(route->method, strcmp(method, "HEAD") == 0 ? "GET" : method) == 0) {
            exchange->route = route;
            exchange->name = strndup(name, length);
            return exchange->name ? admit(exchange) : MHD_NO;
        }
        const size_t used = strlen(allowed);
        snprintf(allowed + used, sizeof allowed - used, "%s%s", used ? ", " : "", route->method);
    }
    if (!*allowed) {
        return reply_problem(exchange, MHD_HTTP_NOT_FOUND, "there is no route %.200s; /api/v1/openapi.json lists them",
                             url);
    }
    return exchange->other_origin && strcmp(method, "OPTIONS") == 0 ? reply_preflight(exchange, allowed)
                                                                    : reply_wrong_method(exchange, allowed);
}

static enum MHD_Result begin(struct exchange *exchange, const struct peer *peer, const char *url, const char *method)
{
    if (peer->is_excess) {
        return reply_problem(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "the server has %u busy connections already",
                             exchange->server->most_connections);
    }
    const struct refusal refusal = guard_browser(exchange, strcmp(url, "/") == 0);
    if (refusal.code) {
        return reply_problem(exchange, refusal.code, "%s", refusal.detail);
    }
    if (exchange->has_nul) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "the address holds %%00, which no name or parameter does");
    }
    return find_route(exchange, url, method);
}

/* No reply can be sent during an upload, so one that is refused is read on for a while and thrown away. */
static enum MHD_Result take_upload(struct exchange *exchange, const char *upload, size_t size)
{
    const uint64_t limit = exchange->server->settings->limits.body;
    exchange->uploaded += size;
    if (!exchange->body_refusal) {
        exchange->body_refusal = exchange->uploaded > limit      ? MHD_HTTP_CONTENT_TOO_LARGE
                                 : exchange_hold(exchange, size) ? 0
                                                                 : MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    text_add(&exchange->body, upload, exchange->body_refusal ? 0 : size);
    return exchange->body.failed || exchange->uploaded > 4 * limit ? MHD_NO : MHD_YES;
}

static enum MHD_Result serve(struct exchange *exchange)
{
    const char *ticket = exchange->route->access == WRITES ? exchange_header(exchange, "Hwtree-Ticket") : NULL;
    hwt_error error;
    return ticket && ticket_use(&exchange->server->tickets, ticket, &error) != HWT_OK
               ? reply_error(exchange, MHD_HTTP_CONFLICT, &error)
               : exchange->route->serve(exchange);
}

/* The library answers in HTML when its buffer is full, so an address that may fill it is refused before it is parsed.
 */
static void refuse_huge_address(struct server *server, struct peer *peer, const char *uri)
{
    size_t length = 0;
    size_t parameters = 1;
    for (; uri[length]; length++) {
        parameters += uri[length] == '&';
    }
    if (parameters > MAX_PARAMETERS) {
        peer_drop(server, peer, MHD_HTTP_BAD_REQUEST, "the query has too many parameters; the most globs are",
                  MAX_GLOBS);
    } else if (length > MAX_HEADER + MAX_HEADER / 4) {
        peer_drop(server, peer, MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE,
                  "the address is too long; the most bytes for it and the headers are", MAX_HEADER);
    }
}

void *router_begin(void *server, const char *uri, struct MHD_Connection *connection)
{
    struct peer *peer = peer_of(connection);
    struct exchange *exchange = peer ? malloc(sizeof *exchange) : NULL;
    if (exchange) {
        /* The library would end the name there, and a write could reach another channel than it seems to. */
        *exchange = (struct exchange){server, connection, .has_nul = uri && strstr(uri, "%00")};
        peer->owes_reply = true;
        peer->exchange = exchange;
    }
    if (exchange && uri && !peer->is_dropped && !exchange->server->settings->tls.key) {
        refuse_huge_address(server, peer, uri);
    }
    return exchange;
}

enum MHD_Result router_handle(void *server, struct MHD_Connection *connection, const char *url, const char *method,
                              const char *version, const char *upload, size_t *upload_size, void **exchange)
{
    (void)version;
    struct exchange *own = *exchange;
    struct peer *peer = peer_of(connection);
    if (!own || peer->is_dropped) {
        return MHD_NO;
    }
    if (!own->has_begun) {
        own->has_begun = true;
        own->is_head = strcmp(method, "HEAD") == 0;
        return begin(own, peer, url, method);
    }
    if (*upload_size) {
        const size_t size = *upload_size;
        *upload_size = 0;
        peer_note_upload(peer, size);
        return take_upload(own, upload, size);
    }
    peer_stop_waiting(server, peer);
    if (own->body_refusal) {
        return refuse_body(own, own->body_refusal);
    }
    return own->finish ? own->finish(own) : serve(own);
}

void router_forget(void *server, struct MHD_Connection *connection, void **exchange,
                   enum MHD_RequestTerminationCode why)
{
    (void)why;
    struct exchange *own = *exchange;
    if (!own) {
        return;
    }
    if (own->end_work) {
        own->end_work(own->work);
    }
    exchange_give_back(own, own->held);
    free(own->work);
    free(own->name);
    free(own->body.data);
    free(own->out.data);
    free(own->array.data);
    free(own);
    *exchange = NULL;
    struct peer *peer = peer_of(connection);
    if (peer) {
        peer->owes_reply = false;
        peer->exchange = NULL;
        peer_wait(server, peer);
    }
}

/* The library does not tell of the end of a request that has overflowed its buffer. */
void router_notice(void *server, struct MHD_Connection *connection, void **peer,
                   enum MHD_ConnectionNotificationCode what)
{
    const struct peer *known = *peer;
    if (what == MHD_CONNECTION_NOTIFY_CLOSED && known) {
        router_forget(server, connection, &(void *){known->exchange}, MHD_REQUEST_TERMINATED_WITH_ERROR);
    }
    peers_notice(server, connection, peer, what);
}
