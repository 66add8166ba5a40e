/* The daemon and its thread. */
#ifndef REST_SERVER_LOOP_H
#define REST_SERVER_LOOP_H

#include "server/server.h"

/* Takes over the listening socket. After a failure, loop_stop must still follow. */
hwt_status loop_start(struct server *server, int listener, hwt_error *error);
/* From any thread. The exchange may be gone as soon as this is called. */
void loop_resume(struct exchange *exchange);
/* Harmless if the loop never started. */
void loop_stop(struct server *server);

#endif
