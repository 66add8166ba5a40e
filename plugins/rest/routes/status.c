/* The server itself: what it is, whether it lives, and whether its devices are ready. */
#include "routes/routes.h"
#include "server/reply.h"

enum { MOST_NAMED = 100 };

enum MHD_Result serve_server(struct exchange *exchange)
{
    struct server *server = exchange->server;
    struct text *text = &exchange->out;
    char ticket[TICKET_SIZE];
    put_open(text, NULL, '{');
    put_string(text, "version", hwt_version());
    put_string(text, "host", server->machine_name);
    put_time(text, "started", server->started);
    put_time(text, "time", hwt_wall_time());
    put_bool(text, "simulated", hwt_tree_is_simulated(server->tree));
    put_bool(text, "takes_tokens", server->tokens.count > 0);
    put_string(text, "client", exchange->rights->name);
    put_bool(text, "may_write", !server->settings->read_only && exchange->rights->write.count);
    put_string(text, "ticket", ticket_issue(&server->tickets, ticket));
    put_close(text, '}');
    return reply_json(exchange);
}

enum MHD_Result serve_health(struct exchange *exchange)
{
    text_put(&exchange->out, "{\"status\":\"ok\"}");
    return reply_json(exchange);
}

/* A device that was switched off is as it should be. */
enum MHD_Result serve_readiness(struct exchange *exchange)
{
    hwt_tree *tree = exchange->server->tree;
    struct text *text = &exchange->out;
    bool is_ready = hwt_tree_wait_on(tree, 0, NULL) == HWT_OK;
    put_open(text, NULL, '{');
    put_open(text, "devices", '[');
    const hwt_device *device = NULL;
    for (size_t i = 0, named = 0; named < MOST_NAMED && (device = hwt_tree_device(tree, i)) != NULL; i++) {
        const hwt_state state = hwt_device_state(device);
        is_ready = is_ready && (state == HWT_STATE_ON || state == HWT_STATE_OFF);
        if (state != HWT_STATE_ON && state != HWT_STATE_OFF && may_see(exchange->rights, device)) {
            put_open(text, NULL, '{');
            put_state(exchange, device);
            put_close(text, '}');
            named++;
        }
    }
    put_close(text, ']');
    put_bool(text, "ready", is_ready);
    if (!is_ready) {
        put_problem(text, MHD_HTTP_SERVICE_UNAVAILABLE, HWT_OFFLINE, "not every device is on that should be");
    }
    put_close(text, '}');
    return is_ready ? reply_json(exchange) : reply_output(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, problem_type);
}
