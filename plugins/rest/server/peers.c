#include "server/peers.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_BYTES_A_SECOND = 50000 };

struct peer *peer_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

void peer_stop_waiting(struct server *server, struct peer *peer)
{
    if (peer->is_waiting) {
        *(peer->older ? &peer->older->newer : &server->peers.oldest) = peer->newer;
        *(peer->newer ? &peer->newer->older : &server->peers.newest) = peer->older;
        peer->is_waiting = false;
    }
}

void peer_wait(struct server *server, struct peer *peer)
{
    peer_stop_waiting(server, peer);
    peer->is_waiting = !peer->is_dropped;
    if (peer->is_waiting) {
        peer->deadline = hwt_after(peer->is_excess ? 1 : server->settings->limits.idle);
        peer->older = server->peers.newest;
        peer->newer = NULL;
        *(peer->older ? &peer->older->newer : &server->peers.oldest) = server->peers.newest = peer;
    }
}

void peer_note_upload(struct peer *peer, size_t bytes)
{
    peer->deadline += (hwt_time)bytes * (1000000000 / LEAST_BYTES_A_SECOND);
}

/* The library cannot answer a request that has not come, so the reason goes straight into a plain socket. */
void peer_drop(struct server *server, struct peer *peer, unsigned code, const char *why, unsigned limit)
{
    char body[256];
    char reply[512];
    const char *title = MHD_get_reason_phrase_for(code);
    snprintf(body, sizeof body, "{\"type\":\"about:blank\",\"title\":\"%s\",\"status\":%u,\"detail\":\"%s %u\"}", title,
             code, why, limit);
    snprintf(reply, sizeof reply,
             "HTTP/1.1 %u %s\r\nContent-Type: application/problem+json\r\nConnection: close\r\nContent-Length: "
             "%zu\r\n\r\n%s",
             code, title, strlen(body), body);
    if (peer->owes_reply && !server->settings->tls.key) {
        send(peer->fd, reply, strlen(reply), MSG_NOSIGNAL | MSG_DONTWAIT);
    }
    shutdown(peer->fd, SHUT_RDWR);
    peer_stop_waiting(server, peer);
    peer->is_dropped = true;
    server->peers.count -= !peer->is_excess;
}

void peers_expire(struct server *server)
{
    const hwt_time now = hwt_now();
    for (struct peer *peer = server->peers.oldest, *next = NULL; peer; peer = next) {
        next = peer->newer;
        if (peer->deadline <= now) {
            peer_drop(server, peer, MHD_HTTP_REQUEST_TIMEOUT,
                      "the request did not come in time; the limit in seconds is", server->settings->limits.idle);
        }
    }
}

/* At the limit, whoever has kept the server waiting longest makes room. */
static struct peer *admit(struct server *server, int fd)
{
    struct peer *peer = calloc(1, sizeof *peer);
    for (struct peer *other = server->peers.oldest, *next = NULL;
         other && server->peers.count >= server->most_connections; other = next) {
        next = other->newer;
        peer_drop(server, other, MHD_HTTP_SERVICE_UNAVAILABLE, "this connection was idle, and the most connections are",
                  server->most_connections);
    }
    if (peer) {
        *peer = (struct peer){fd, .owes_reply = true, .is_excess = server->peers.count >= server->most_connections};
        server->peers.count += !peer->is_excess;
        peer_wait(server, peer);
    }
    return peer;
}

void peers_notice(void *server, struct MHD_Connection *connection, void **peer,
                  enum MHD_ConnectionNotificationCode what)
{
    struct peer *known = *peer;
    if (what == MHD_CONNECTION_NOTIFY_STARTED) {
        *peer = admit(server, MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
    } else if (known) {
        peer_stop_waiting(server, known);
        ((struct server *)server)->peers.count -= !known->is_dropped && !known->is_excess;
        free(known);
        *peer = NULL;
    }
}
