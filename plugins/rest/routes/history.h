/* The last samples of each number, bool and enum. They are gathered in a thread of the tree's. */
#ifndef REST_ROUTES_HISTORY_H
#define REST_ROUTES_HISTORY_H

#include "server/server.h"

/* Sets the server's `history`, which history_free must follow also after a failure. */
hwt_status history_start(struct server *server, hwt_error *error);
/* NULL is harmless. */
void history_free(struct history *history);

#endif
