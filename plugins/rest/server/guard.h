/* What a request must pass before its route runs. */
#ifndef REST_SERVER_GUARD_H
#define REST_SERVER_GUARD_H

#include "server/server.h"

struct refusal {
    unsigned code; /* 0 if there is none */
    const char *detail;
};

/* Keeps a page from elsewhere from reaching the server through an operator's browser. Sets `other_origin`. */
struct refusal guard_browser(struct exchange *exchange, bool is_the_page);
/* Sets `rights`, and checks what the route needs whichever channel it is for. */
struct refusal guard_route(struct exchange *exchange);
/* These fill `error` with the status HWT_REFUSED if they give false. */
bool guard_read(const struct exchange *exchange, const hwt_channel *channel, hwt_error *error);
bool guard_write(struct exchange *exchange, const hwt_channel *channel, hwt_error *error);
bool may_write(const struct exchange *exchange, const hwt_channel *channel);
/* 401 for a client that a token might help, and else 403. */
unsigned guard_code(const struct exchange *exchange);

#endif
