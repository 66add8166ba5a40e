/* The HTTP server and one exchange with a client. Routes run in the server's one thread. */
#ifndef REST_SERVER_H
#define REST_SERVER_H

#include <hwtree/adapter.h>
#include <jansson.h>
#include <microhttpd.h>

enum { MAX_BODY = 16 << 20, MAX_GLOBS = 256 };

struct server {
    hwt_tree *tree;
    struct MHD_Daemon *daemon;
    bool on_loopback;
    struct streams *streams;
};

struct exchange {
    struct server *server;
    struct MHD_Connection *connection;
    const struct route *route;
    char *name; /* what stood for the '*' of the route */
    char *body;
    size_t body_length;

    /* A request that a device is working on, while the connection is suspended. */
    enum MHD_Result (*finish)(struct exchange *exchange);
    hwt_channel *channel;
    hwt_sample sample;
    hwt_error error;
    hwt_reply reply;
};

struct route {
    const char *method;
    const char *path; /* '*' stands for one segment */
    enum MHD_Result (*serve)(struct exchange *exchange);
};

struct globs {
    const char *items[MAX_GLOBS];
    size_t count; /* past MAX_GLOBS if there were too many */
};

/* router.c: the daemon's callbacks. */
enum MHD_Result router_handle(void *server, struct MHD_Connection *connection, const char *url, const char *method,
                              const char *version, const char *upload, size_t *upload_size, void **exchange);
void router_forget(void *server, struct MHD_Connection *connection, void **exchange,
                   enum MHD_RequestTerminationCode why);

/* query.c */
const char *query_text(const struct exchange *exchange, const char *key);
/* False if the key is there and holds no number from 0 to `most`. */
bool query_number(const struct exchange *exchange, const char *key, size_t most, size_t *number);
void query_globs(const struct exchange *exchange, struct globs *globs);
/* True also when there are no globs. */
bool globs_match(const struct globs *globs, const hwt_channel *channel);
/* The body as JSON, which the caller owns. NULL, with `error` filled, if it is none. */
json_t *request_body(const struct exchange *exchange, hwt_error *error);
/* "rest 127.0.0.1:40000". Returns `out`. */
const char *client_origin(const struct exchange *exchange, char *out, size_t out_size);

/* reply.c. Each takes over its response, text or JSON; NULL stands for a lack of memory. */
enum MHD_Result reply(struct exchange *exchange, unsigned code, const char *type, struct MHD_Response *response);
enum MHD_Result reply_text(struct exchange *exchange, unsigned code, const char *type, char *text);
enum MHD_Result reply_json(struct exchange *exchange, json_t *json);
enum MHD_Result reply_problem(struct exchange *exchange, unsigned code, const char *format, ...) HWT_PRINTF(3, 4);
enum MHD_Result reply_error(struct exchange *exchange, const hwt_error *error);
/* `more` holds further members of the problem. */
enum MHD_Result reply_failure(struct exchange *exchange, hwt_status status, const char *detail, json_t *more);
enum MHD_Result reply_too_many_globs(struct exchange *exchange);
enum MHD_Result reply_wrong_method(struct exchange *exchange, const char *allowed, const char *detail);

/* devices.c */
enum MHD_Result serve_tree(struct exchange *exchange);
enum MHD_Result serve_devices(struct exchange *exchange);
enum MHD_Result serve_device(struct exchange *exchange);

/* channels.c */
enum MHD_Result serve_channels(struct exchange *exchange);
enum MHD_Result serve_channel(struct exchange *exchange);
enum MHD_Result serve_write(struct exchange *exchange);

/* messages.c */
enum MHD_Result serve_messages(struct exchange *exchange);
enum MHD_Result serve_send(struct exchange *exchange);

/* events.c */
/* NULL, with errno set, on failure. */
struct streams *streams_start(void);
/* Ends every stream, and must come before the daemon stops; streams_free comes after. */
void streams_end(struct streams *streams);
void streams_free(struct streams *streams);
enum MHD_Result serve_events(struct exchange *exchange);

#endif
