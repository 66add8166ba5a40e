/* The routes that list, read and write channels. */
#include "encode.h"
#include "server.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_PAGE = 10000 };

/* Each channel is dumped by itself, so that one long number does not lengthen all the others. */
static bool print_channel(FILE *out, hwt_channel *channel, bool is_first)
{
    hwt_sample sample;
    hwt_get(channel, &sample);
    char *text = encode_finish(encode_channel(channel, &sample));
    const bool printed = text && fprintf(out, "%s%s", is_first ? "" : ",\n", text) > 0;
    hwt_sample_release(&sample);
    free(text);
    return printed;
}

static char *list_page(hwt_tree *tree, const struct globs *globs, size_t offset, size_t limit)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (!out) {
        return NULL;
    }
    bool good = fputs("{\"channels\":[", out) >= 0;
    size_t total = 0;
    hwt_channel *channel = NULL;
    for (size_t i = 0; good && (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        if (globs_match(globs, channel)) {
            good = total < offset || total - offset >= limit || print_channel(out, channel, total == offset);
            total++;
        }
    }
    char next[24] = "null";
    if (offset + limit < total) {
        snprintf(next, sizeof next, "%zu", offset + limit);
    }
    good = good && fprintf(out, "],\"total\":%zu,\"next\":%s}", total, next) > 0;
    if (fclose(out) != 0 || !good) {
        free(text);
        return NULL;
    }
    return text;
}

enum MHD_Result serve_channels(struct exchange *exchange)
{
    struct globs globs;
    size_t offset = 0;
    size_t limit = MAX_PAGE;
    query_globs(exchange, &globs);
    if (globs.count > MAX_GLOBS) {
        return reply_too_many_globs(exchange);
    }
    if (!query_number(exchange, "offset", UINT32_MAX, &offset) || !query_number(exchange, "limit", MAX_PAGE, &limit) ||
        limit == 0) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST,
                             "'offset' must be a whole number, and 'limit' one from 1 to %d", MAX_PAGE);
    }
    return reply_text(exchange, MHD_HTTP_OK, "application/json",
                      list_page(exchange->server->tree, &globs, offset, limit));
}

static enum MHD_Result reply_outcome(struct exchange *exchange)
{
    return exchange->error.status == HWT_OK ? reply_json(exchange, encode_channel(exchange->channel, &exchange->sample))
                                            : reply_error(exchange, &exchange->error);
}

static void on_completion(void *context, const hwt_sample *sample, const hwt_error *error)
{
    struct exchange *exchange = context;
    if (sample) {
        exchange->sample = *sample;
        hwt_sample_retain(sample);
    } else {
        exchange->error = *error;
    }
    MHD_resume_connection(exchange->connection);
}

/* `value` is NULL for a read. A device that cannot answer at once must not hold the server's thread. */
static enum MHD_Result ask_device(struct exchange *exchange, const hwt_value *value, uint64_t mask)
{
    char origin[96];
    hwt_channel *channel = exchange->channel;
    hwt_request how = {.mask = mask, .origin = client_origin(exchange, origin, sizeof origin), .at_once = true};
    hwt_status status = value ? hwt_write(channel, *value, &how, &exchange->sample, &exchange->error)
                              : hwt_read(channel, &how, &exchange->sample, &exchange->error);
    if (status != HWT_WOULD_BLOCK) {
        return reply_outcome(exchange);
    }
    hwt_error refusal;
    exchange->error.status = HWT_OK;
    exchange->finish = reply_outcome;
    MHD_suspend_connection(exchange->connection);
    status = value ? hwt_write_async(channel, *value, &how, on_completion, exchange, &refusal)
                   : hwt_read_async(channel, &how, on_completion, exchange, &refusal);
    if (status != HWT_OK) {
        on_completion(exchange, NULL, &refusal);
    }
    return MHD_YES;
}

enum MHD_Result serve_channel(struct exchange *exchange)
{
    const char *fresh = query_text(exchange, "fresh");
    if (fresh && strcmp(fresh, "true") != 0 && strcmp(fresh, "false") != 0) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "'fresh' must be true or false");
    }
    exchange->channel = hwt_channel_find(exchange->server->tree, exchange->name, &exchange->error);
    if (exchange->channel && fresh && *fresh == 't') {
        return ask_device(exchange, NULL, 0);
    }
    if (exchange->channel) {
        hwt_get(exchange->channel, &exchange->sample);
    }
    return reply_outcome(exchange);
}

static enum MHD_Result write_body(struct exchange *exchange, const json_t *body)
{
    const json_t *given = json_object_get(body, "value");
    const json_t *given_mask = json_object_get(body, "mask");
    uint64_t mask = 0;
    /* A misspelt mask must not turn into a write of the whole word. */
    if (!given || json_object_size(body) != (given_mask ? 2 : 1)) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST,
                             "the body must be {\"value\": ...}, with at most a \"mask\" besides");
    }
    if (given_mask && (!decode_unsigned(given_mask, &mask) || mask == 0)) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "\"mask\" must be a whole number above 0");
    }
    hwt_value value;
    hwt_array array = {0};
    const enum MHD_Result result = decode_value(exchange->channel, given, &value, &array, &exchange->error) == HWT_OK
                                       ? ask_device(exchange, &value, mask)
                                       : reply_outcome(exchange);
    free(array.data);
    return result;
}

enum MHD_Result serve_write(struct exchange *exchange)
{
    exchange->channel = hwt_channel_find(exchange->server->tree, exchange->name, &exchange->error);
    if (!exchange->channel) {
        return reply_outcome(exchange);
    }
    json_t *body = request_body(exchange, &exchange->error);
    if (!body) {
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "%s", exchange->error.message);
    }
    const enum MHD_Result result = write_body(exchange, body);
    json_decref(body);
    return result;
}
