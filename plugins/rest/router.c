/* From a request to its route, past the guards. */
#include "address.h"
#include "server.h"

#include <stdlib.h>
#include <string.h>

static enum MHD_Result serve_health(struct exchange *exchange)
{
    return reply_json(exchange, json_pack("{s:s}", "status", "ok"));
}

static enum MHD_Result serve_index(struct exchange *exchange);

static const struct route routes[] = {
    {"GET", "/api/v1/channels/*", serve_channel},
    {"PUT", "/api/v1/channels/*", serve_write},
    {"GET", "/api/v1/channels", serve_channels},
    {"GET", "/api/v1/events", serve_events},
    {"GET", "/api/v1/tree", serve_tree},
    {"GET", "/api/v1/devices", serve_devices},
    {"GET", "/api/v1/devices/*", serve_device},
    {"GET", "/api/v1/devices/*/messages", serve_messages},
    {"POST", "/api/v1/devices/*/messages", serve_send},
    {"GET", "/healthz", serve_health},
    {"GET", "/", serve_index},
};

static enum MHD_Result serve_index(struct exchange *exchange)
{
    json_t *list = json_array();
    for (size_t i = 0; i < HWT_COUNT(routes); i++) {
        json_array_append_new(list, json_sprintf("%s %s", routes[i].method, routes[i].path));
    }
    return reply_json(exchange, json_pack("{s:s, s:o}", "hwtree", hwt_version(), "routes", list));
}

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

static const char *header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

/* Keeps a page from elsewhere from reaching the server through an operator's browser. */
static const char *refusal(const struct exchange *exchange)
{
    const char *host = header(exchange, "Host");
    const char *origin = header(exchange, "Origin");
    struct endpoint endpoint;
    if (exchange->server->on_loopback && host &&
        !(endpoint_parse(host, &endpoint) && host_is_loopback(endpoint.host))) {
        return "the Host header must name a loopback address";
    }
    if (origin && !(host && strncmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0)) {
        return "requests from pages of other origins are refused";
    }
    if (!exchange->server->on_loopback && strcmp(exchange->route->method, "GET") != 0) {
        return "a server that listens beyond loopback takes no writes";
    }
    return NULL;
}

static enum MHD_Result refuse_large_body(struct exchange *exchange)
{
    return reply_problem(exchange, 413, "a body may have at most %d bytes", MAX_BODY);
}

static enum MHD_Result admit(struct exchange *exchange)
{
    const char *why = refusal(exchange);
    const char *length = header(exchange, "Content-Length");
    if (why) {
        return reply_problem(exchange, MHD_HTTP_FORBIDDEN, "%s", why);
    }
    if (length && strtoull(length, NULL, 10) > MAX_BODY) {
        return refuse_large_body(exchange);
    }
    return MHD_YES;
}

static enum MHD_Result begin(struct exchange *exchange, const char *url, const char *method)
{
    char allowed[32] = "";
    for (const struct route *route = routes; route < routes + HWT_COUNT(routes); route++) {
        const char *name = NULL;
        size_t length = 0;
        if (!path_fits(route->path, url, &name, &length)) {
            continue;
        }
        if (strcmp(route->method, method) == 0) {
            exchange->route = route;
            exchange->name = strndup(name, length);
            return exchange->name ? admit(exchange) : MHD_NO;
        }
        const size_t used = strlen(allowed);
        snprintf(allowed + used, sizeof allowed - used, "%s%s", used ? ", " : "", route->method);
    }
    return *allowed ? reply_wrong_method(exchange, allowed, "the route does not take this method")
                    : reply_problem(exchange, MHD_HTTP_NOT_FOUND, "there is no route %.200s; GET / lists them", url);
}

/* Past the limit it only counts, as no reply can be sent before the upload ends. */
static bool take_upload(struct exchange *exchange, const char *upload, size_t size)
{
    const size_t length = exchange->body_length;
    exchange->body_length += size;
    if (exchange->body_length > MAX_BODY) {
        return exchange->body_length <= 4 * (size_t)MAX_BODY;
    }
    char *body = realloc(exchange->body, exchange->body_length);
    if (body) {
        memcpy(body + length, upload, size);
        exchange->body = body;
    }
    return body != NULL;
}

enum MHD_Result router_handle(void *server, struct MHD_Connection *connection, const char *url, const char *method,
                              const char *version, const char *upload, size_t *upload_size, void **exchange)
{
    (void)version;
    struct exchange *own = *exchange;
    if (!own) {
        own = *exchange = calloc(1, sizeof *own);
        if (!own) {
            return MHD_NO;
        }
        own->server = server;
        own->connection = connection;
        return begin(own, url, method);
    }
    if (*upload_size) {
        const bool taken = take_upload(own, upload, *upload_size);
        *upload_size = 0;
        return taken ? MHD_YES : MHD_NO;
    }
    if (own->body_length > MAX_BODY) {
        return refuse_large_body(own);
    }
    return own->finish ? own->finish(own) : own->route->serve(own);
}

void router_forget(void *server, struct MHD_Connection *connection, void **exchange,
                   enum MHD_RequestTerminationCode why)
{
    (void)server;
    (void)connection;
    (void)why;
    struct exchange *own = *exchange;
    if (own) {
        hwt_sample_release(&own->sample);
        free(own->name);
        free(own->body);
        free(own);
    }
}
