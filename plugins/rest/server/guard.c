#include "server/guard.h"
#include "server/address.h"

#include <string.h>
#include <strings.h>

static bool is_listed(hwt_list list, const char *text)
{
    for (size_t i = 0; i < list.count; i++) {
        if (strcasecmp(((const char *const *)list.items)[i], text) == 0) {
            return true;
        }
    }
    return false;
}

/* Anyone can point a name of their own at this server, and so make their page its origin. */
static bool is_own_name(const struct server *server, const char *host)
{
    struct endpoint endpoint;
    if (!endpoint_parse(host, &endpoint)) {
        return false;
    }
    const char *name = endpoint.host;
    return host_is_loopback(name) || is_listed(server->settings->hosts, name) ||
           strcasecmp(name, server->listen_host) == 0 ||
           (!server->on_loopback && (host_is_numeric(name) || strcasecmp(name, server->machine_name) == 0));
}

/* A proxy may have added TLS, but cannot have taken it away. */
static bool is_own_origin(const struct server *server, const char *origin, const char *host)
{
    return host && origin_host(origin) && strcasecmp(origin_host(origin), host) == 0 &&
           (!server->settings->tls.key || strncmp(origin, "https:", 6) == 0);
}

struct refusal guard_browser(struct exchange *exchange, bool is_the_page)
{
    const struct server *server = exchange->server;
    const char *host = exchange_header(exchange, "Host");
    const char *origin = exchange_header(exchange, "Origin");
    const char *site = exchange_header(exchange, "Sec-Fetch-Site");
    if (host && !is_own_name(server, host)) {
        return (struct refusal){MHD_HTTP_FORBIDDEN,
                                "the Host header is no name of this server; the key 'hosts' lists further ones"};
    }
    if (origin && is_listed(server->settings->origins, origin)) {
        exchange->other_origin = origin;
        return (struct refusal){0};
    }
    /* An image or a link sends no Origin, and even a read can move a device. */
    const bool is_foreign = origin
                                ? !is_own_origin(server, origin, host)
                                : site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0 && !is_the_page;
    return (struct refusal){is_foreign ? MHD_HTTP_FORBIDDEN : 0,
                            "pages of other origins are refused; the key 'origins' lists exceptions"};
}

/* At most one line a second, so that a client cannot fill the log. */
static void log_refusal(struct exchange *exchange, const char *detail)
{
    struct server *server = exchange->server;
    char origin[ORIGIN_SIZE];
    if (hwt_now() >= server->quiet_until) {
        server->quiet_until = hwt_after(1);
        hwt_tree_log(server->tree, HWT_LOG_WARNING, "rest", "refused %s: %s",
                     exchange_origin(exchange, origin) + strlen("rest "), detail);
    }
}

static bool is_json(const char *type)
{
    static const char json[] = "application/json";
    return type && strncasecmp(type, json, strlen(json)) == 0 && strchr("; \t", type[strlen(json)]);
}

unsigned guard_code(const struct exchange *exchange)
{
    return exchange->server->tokens.count && !exchange->rights->name ? MHD_HTTP_UNAUTHORIZED : MHD_HTTP_FORBIDDEN;
}

static struct refusal check_access(struct exchange *exchange)
{
    const struct server *server = exchange->server;
    const enum access access = exchange->route->access;
    const char *given = server->tokens.count ? exchange_header(exchange, "Authorization") : NULL;
    const bool is_bearer = given && strncasecmp(given, "Bearer ", 7) == 0;
    const struct rights *known = is_bearer ? tokens_match(&server->tokens, given + 7 + strspn(given + 7, " ")) : NULL;
    const struct rights *rights = exchange->rights = known ? known : &server->stranger;
    if (access == OPEN_TO_ALL) {
        return (struct refusal){0};
    }
    if (given && !known) {
        return (struct refusal){MHD_HTTP_UNAUTHORIZED, "the token is not known"};
    }
    if (access == WRITES && server->settings->read_only) {
        return (struct refusal){MHD_HTTP_FORBIDDEN, "this server is read-only"};
    }
    if (rights->write.count || (access == READS && rights->read.count)) {
        return (struct refusal){0};
    }
    return (struct refusal){guard_code(exchange),
                            known ? "this token may only read"
                            : server->tokens.count
                                ? "this needs a token, as Authorization: Bearer SECRET"
                                : "beyond loopback, writes are refused until 'tokens' are configured"};
}

struct refusal guard_route(struct exchange *exchange)
{
    const struct refusal refusal = check_access(exchange);
    if (refusal.code && (exchange->route->access == WRITES || exchange_header(exchange, "Authorization"))) {
        log_refusal(exchange, refusal.detail);
    }
    /* A form on any page can send the other types without asking first. */
    if (!refusal.code && strcmp(exchange->route->method, "GET") != 0 &&
        !is_json(exchange_header(exchange, "Content-Type"))) {
        return (struct refusal){MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                                "the body must be sent with Content-Type: application/json"};
    }
    return refusal;
}

bool guard_read(const struct exchange *exchange, const hwt_channel *channel, hwt_error *error)
{
    return may_read(exchange->rights, channel) ||
           !hwt_error_set(error, HWT_REFUSED, "%s: this client has no right to read it", hwt_channel_name(channel));
}

bool may_write(const struct exchange *exchange, const hwt_channel *channel)
{
    return !exchange->server->settings->read_only && globs_match(exchange->rights->write, channel);
}

bool guard_write(struct exchange *exchange, const hwt_channel *channel, hwt_error *error)
{
    if (may_write(exchange, channel)) {
        return true;
    }
    hwt_error_set(error, HWT_REFUSED, "%s: this token has no right to write it", hwt_channel_name(channel));
    log_refusal(exchange, error->message);
    return false;
}
