/* Connections, and how long each may keep the server waiting for a request. The library's own timeout starts again
 * with each byte, and at its limit it leaves new clients unanswered. */
#ifndef REST_SERVER_PEERS_H
#define REST_SERVER_PEERS_H

#include "server/server.h"

struct peer {
    int fd;
    bool is_waiting, owes_reply; /* it has never been served, or its request has begun */
    bool is_dropped;             /* nothing more that it sent may be acted on */
    bool is_excess;
    struct exchange *exchange; /* NULL between requests */
    hwt_time deadline;
    struct peer *older, *newer;
};

/* A connection has begun or ended. */
void peers_notice(void *server, struct MHD_Connection *connection, void **peer,
                  enum MHD_ConnectionNotificationCode what);
void peers_expire(struct server *server);

/* NULL if memory was short. */
struct peer *peer_of(struct MHD_Connection *connection);
void peer_wait(struct server *server, struct peer *peer);
void peer_stop_waiting(struct server *server, struct peer *peer);
/* Ends the connection with a problem whose detail is `why` and then `limit`. */
void peer_drop(struct server *server, struct peer *peer, unsigned code, const char *why, unsigned limit);
/* A body earns time as it comes. */
void peer_note_upload(struct peer *peer, size_t bytes);

#endif
