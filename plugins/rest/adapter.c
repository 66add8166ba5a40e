/* The rest adapter: its settings, and starting and stopping the server. */
#include "address.h"
#include "server.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { MAX_CONNECTIONS = 1000, IDLE_SECONDS = 60 };

struct settings {
    const char *listen;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, listen), .fallback = "127.0.0.1:8080",
     .help = "HOST:PORT; port 0 picks a free one. Beyond loopback, writes are refused"},
};

static void check(hwt_setup *setup, hwt_tree *tree)
{
    (void)tree;
    const char *listen = ((const struct settings *)hwt_setup_settings(setup))->listen;
    struct endpoint endpoint;
    if (!endpoint_parse(listen, &endpoint) || !*endpoint.port) {
        hwt_setup_error(setup, "listen", "'listen' must be HOST:PORT or [IPv6 address]:PORT, not '%s'", listen);
    }
}

static hwt_status start_daemon(struct server *server, int fd, hwt_error *error)
{
    server->streams = streams_start();
    if (server->streams) {
        server->daemon =
            MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, router_handle,
                             server, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_NOTIFY_COMPLETED, router_forget, server,
                             MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
                             (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    }
    if (server->daemon) {
        return HWT_OK;
    }
    hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot start the server: %s", strerror(errno));
    if (server->streams) {
        streams_end(server->streams);
        streams_free(server->streams);
    }
    close(fd);
    return HWT_SYSTEM_ERROR;
}

static hwt_status start(hwt_tree *tree, const void *settings, void *state, hwt_error *error)
{
    struct server *server = state;
    struct endpoint endpoint = {0};
    endpoint_parse(((const struct settings *)settings)->listen, &endpoint);
    if (hwt_tree_is_confined(tree) && !host_is_loopback(endpoint.host)) {
        hwt_tree_log(tree, HWT_LOG_WARNING, "rest", "a simulation stays on loopback, not %s, unless it is exposed",
                     endpoint.host);
        snprintf(endpoint.host, sizeof endpoint.host, "127.0.0.1");
    }
    server->tree = tree;
    server->on_loopback = host_is_loopback(endpoint.host);
    int fd = -1;
    char bound[ADDRESS_TEXT_SIZE];
    hwt_status status = endpoint_listen(&endpoint, &fd, bound, error);
    status = status == HWT_OK ? start_daemon(server, fd, error) : status;
    if (status == HWT_OK) {
        hwt_tree_log(tree, HWT_LOG_INFO, "rest", "listening on http://%s%s", bound,
                     server->on_loopback ? "" : " for reading only");
    }
    return status;
}

static void stop(void *state)
{
    struct server *server = state;
    streams_end(server->streams);
    MHD_stop_daemon(server->daemon);
    streams_free(server->streams);
}

HWT_ADAPTER(.name = "rest", .summary = "HTTP API with JSON and event streams",
            .settings = HWT_SETTINGS(struct settings, keys), .state_size = sizeof(struct server), .resident = true,
            .check = check, .start = start, .stop = stop);
