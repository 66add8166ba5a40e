/* What the server's loop does for the event streams, which are suspended while they have nothing to send. */
#ifndef REST_ROUTES_STREAMS_H
#define REST_ROUTES_STREAMS_H

#include "server/server.h"

struct stream;

void stream_wake(struct stream *stream);
/* Wakes those whose pause is over; with `beats`, all. */
void streams_wake_due(struct server *server, bool beats);
hwt_time streams_next_due(const struct server *server, hwt_time latest);
unsigned streams_count(const struct server *server);
/* After the daemon has stopped. */
void streams_free(struct server *server);

#endif
