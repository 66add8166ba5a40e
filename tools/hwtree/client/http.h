/* Talking to a running server. Each function that can fail prints why, and then gives NULL or false. */
#ifndef HWTREE_CLIENT_HTTP_H
#define HWTREE_CLIENT_HTTP_H

#include "command.h"

#include <curl/curl.h>
#include <jansson.h>

/* clang-format off */
#define CLIENT_FLAGS \
    {"url", "URL", "the server; else HWTREE_URL; else http://127.0.0.1:8080"}, \
    {"token-file", "FILE", "holds the secret of a token; else HWTREE_TOKEN is the secret"}, \
    {"cacert", "FILE", "for https, the certificate to trust, in PEM; else HWTREE_CACERT; else the system's"}, \
    {"json", NULL, "print one JSON object on each line"}
/* clang-format on */

struct client {
    CURL *curl;
    struct curl_slist *headers;
    char *url;
    const char *certificate; /* a path, or NULL */
    bool json;
};

bool client_open(struct client *client, const struct arguments *arguments);
/* A second client of the same server, for another thread. */
void client_twin(struct client *twin, const struct client *client);
void client_close(struct client *client);

/* `before`, then `text` made safe for a URL, then `after`. The caller frees it. */
char *client_path(struct client *client, const char *before, const char *text, const char *after);
/* `body` is NULL for a GET. The caller owns the result. */
json_t *client_request(struct client *client, const char *method, const char *path, const json_t *body);
/* The same, but calls `ended` when the answer is there, before any failure is printed. */
json_t *client_request_then(struct client *client, const char *method, const char *path, const json_t *body,
                            void (*ended)(void *context, bool succeeded), void *context);
/* A GET whose failure is of no account: it prints nothing. */
json_t *client_peek(struct client *client, const char *path);
/* Calls `take` for each event until it gives false, and then gives true. */
bool client_stream(struct client *client, const char *path, bool (*take)(void *context, const json_t *event),
                   void *context);

#endif
