/* What a request says besides its path. */
#include "address.h"
#include "server.h"

#include <stdlib.h>
#include <string.h>

const char *query_text(const struct exchange *exchange, const char *key)
{
    const char *text = NULL;
    if (MHD_lookup_connection_value_n(exchange->connection, MHD_GET_ARGUMENT_KIND, key, strlen(key), &text, NULL)) {
        return text ? text : "";
    }
    return NULL;
}

bool query_number(const struct exchange *exchange, const char *key, size_t most, size_t *number)
{
    const char *text = query_text(exchange, key);
    if (!text) {
        return true;
    }
    *number = strtoull(text, NULL, 10);
    return *text && !text[strspn(text, "0123456789")] && *number <= most;
}

static enum MHD_Result gather_glob(void *context, enum MHD_ValueKind kind, const char *key, const char *value)
{
    (void)kind;
    struct globs *globs = context;
    if (strcmp(key, "match") == 0 && globs->count++ < MAX_GLOBS) {
        globs->items[globs->count - 1] = value ? value : "";
    }
    return MHD_YES;
}

void query_globs(const struct exchange *exchange, struct globs *globs)
{
    globs->count = 0;
    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, gather_glob, globs);
}

bool globs_match(const struct globs *globs, const hwt_channel *channel)
{
    for (size_t i = 0; i < globs->count; i++) {
        if (hwt_channel_matches(channel, globs->items[i])) {
            return true;
        }
    }
    return globs->count == 0;
}

json_t *request_body(const struct exchange *exchange, hwt_error *error)
{
    json_error_t problem;
    json_t *body = json_loadb(exchange->body ? exchange->body : "", exchange->body_length,
                              JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &problem);
    if (!body) {
        hwt_error_set(error, HWT_BAD_TYPE, "the body is not JSON: line %d, column %d: %s", problem.line, problem.column,
                      problem.text);
    }
    return body;
}

const char *client_origin(const struct exchange *exchange, char *out, size_t out_size)
{
    char client[ADDRESS_TEXT_SIZE];
    address_format(MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr,
                   client);
    snprintf(out, out_size, "rest %s", client);
    return out;
}
