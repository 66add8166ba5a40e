/* The HTTP server, and one exchange with a client. All of it runs in the server's one thread, which never waits for a
 * device or a client; only completions come from other threads. */
#ifndef REST_SERVER_SERVER_H
#define REST_SERVER_SERVER_H

#include "server/rights.h"
#include "server/tickets.h"
#include "json/text.h"
#include "json/thinning.h"

#include <microhttpd.h>

struct peers {
    struct peer *oldest, *newest; /* of those that wait for a request */
    unsigned count;
};

struct server {
    hwt_tree *tree;
    const struct settings *settings;
    hwt_time started;
    bool on_loopback;
    char listen_host[256], machine_name[256];
    struct tokens tokens;
    struct rights stranger;
    unsigned most_connections;

    struct loop *loop;
    int epoll; /* the loop's; an event's pointer is a stream */
    bool is_ending;
    struct peers peers;
    struct tickets tickets;
    struct streams *streams;
    struct history *history;
    size_t held;          /* bytes of bodies and arrays */
    uint64_t replies[6];  /* by the first digit of their status */
    hwt_time quiet_until; /* no refusal is logged before then */
};

struct exchange;
typedef enum MHD_Result (*serve_function)(struct exchange *exchange);

enum access { OPEN_TO_ALL, READS, WRITES };

struct route {
    const char *method;
    const char *path; /* '*' stands for one segment */
    enum access access;
    const char *const *parameters; /* of the query; NULL to ignore it */
    serve_function serve;
};

struct exchange {
    struct server *server;
    struct MHD_Connection *connection;
    bool has_nul; /* in its address */
    bool has_begun;
    bool is_head;
    const struct route *route;
    const struct rights *rights;
    const char *other_origin; /* a listed one, which the reply must name */
    const char *allowed;      /* the methods to name in a 405; GET if NULL */
    char *name;               /* what stood for the '*' of the route */
    struct text body;
    uint64_t uploaded;
    unsigned body_refusal; /* a status, once the body is being thrown away */
    size_t held;           /* its share of the server's `held` */

    /* The route's own. */
    serve_function finish; /* takes the route's place, once a suspended connection is resumed */
    void *work;
    void (*end_work)(void *work);

    /* The reply, which is made as the client reads it. */
    struct text out;
    size_t sent;
    /* Adds to `out`, with no more than one array. False if it has ended; if it adds nothing, it has suspended. */
    bool (*more)(struct exchange *exchange);
    struct thinning thinning;
    hwt_array array; /* whose elements come next */
    size_t next_element;
};

const char *exchange_header(const struct exchange *exchange, const char *name);
/* Counts bytes against the server's memory until they are given back, or the exchange ends. False if there is no room.
 */
bool exchange_hold(struct exchange *exchange, size_t bytes);
/* The same, room or not. */
void exchange_overdraw(struct exchange *exchange, size_t bytes);
void exchange_give_back(struct exchange *exchange, size_t bytes);
/* Zeroed, and freed with the exchange, after `end` (which may be NULL) has run. NULL when memory is short. */
void *exchange_work(struct exchange *exchange, size_t size, void (*end)(void *work));
/* "rest NAME@127.0.0.1:40000". Returns `out`. */
enum { ORIGIN_SIZE = 96 };
const char *exchange_origin(const struct exchange *exchange, char out[ORIGIN_SIZE]);

#endif
