/* A request's query. query_check has passed before a route runs, so the others need not fail. */
#ifndef REST_SERVER_QUERY_H
#define REST_SERVER_QUERY_H

#include "server/server.h"

enum { MAX_GLOBS = 256, MAX_PAGE = 10000 };

/* Refuses what the route does not take, and sets the exchange's `thinning`. */
bool query_check(struct exchange *exchange, hwt_error *error);
/* NULL if it is absent. */
const char *query_text(const struct exchange *exchange, const char *key);
double query_number(const struct exchange *exchange, const char *key, double otherwise);
bool query_flag(const struct exchange *exchange, const char *key);

/* The channels that `match`, `search` and `role` pick, of those that the client may read. */
struct selection {
    const struct exchange *exchange;
    bool has_match;
    const char *globs[MAX_GLOBS];
    const hwt_channel *named[MAX_GLOBS]; /* by a match with no wildcard; sorted */
    size_t glob_count, named_count;
    bool may_fit_later; /* a `match` */
    const char *search, *role;
    size_t cursor; /* the tree's next channel */
};

void selection_begin(struct selection *selection, const struct exchange *exchange);
/* In the tree's order. NULL after the last. */
hwt_channel *selection_next(struct selection *selection);
/* Whether channels that devices bring later might be among them. */
bool selection_may_grow(const struct selection *selection);

#endif
