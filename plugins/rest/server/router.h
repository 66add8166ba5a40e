/* The daemon's callbacks: from a request to its route. */
#ifndef REST_SERVER_ROUTER_H
#define REST_SERVER_ROUTER_H

#include "server/server.h"

void *router_begin(void *server, const char *uri, struct MHD_Connection *connection);
enum MHD_Result router_handle(void *server, struct MHD_Connection *connection, const char *url, const char *method,
                              const char *version, const char *upload, size_t *upload_size, void **exchange);
void router_forget(void *server, struct MHD_Connection *connection, void **exchange,
                   enum MHD_RequestTerminationCode why);
void router_notice(void *server, struct MHD_Connection *connection, void **peer,
                   enum MHD_ConnectionNotificationCode what);

#endif
