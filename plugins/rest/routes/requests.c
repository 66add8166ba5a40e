/* Reading and writing one channel or many. While a device works, the connection is suspended. */
#include "routes/routes.h"
#include "server/loop.h"
#include "server/query.h"
#include "server/reply.h"
#include "json/decode.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_BULK = 10000 };

struct request {
    struct batch *batch;
    const char *name; /* as it was asked for */
    hwt_channel *channel;
    unsigned refusal; /* its status, if the server turned it down itself */
    hwt_sample sample;
    hwt_error error;
    bool takes_last; /* the sample is fetched only when it is sent */
};

struct batch {
    struct exchange *exchange;
    json_t *body;
    atomic_size_t unfinished;
    size_t count, answered;
    bool is_open; /* a result's object is yet to be closed */
    struct request requests[];
};

static void end_batch(void *work)
{
    struct batch *batch = work;
    for (size_t i = 0; i < batch->count; i++) {
        hwt_sample_release(&batch->requests[i].sample);
    }
    json_decref(batch->body);
}

/* Takes over the body. */
static struct batch *begin_batch(struct exchange *exchange, size_t count, json_t *body)
{
    const size_t size = sizeof(struct batch) + count * sizeof(struct request);
    struct batch *batch = exchange_hold(exchange, size) ? exchange_work(exchange, size, end_batch) : NULL;
    if (!batch) {
        json_decref(body);
        return NULL;
    }
    batch->exchange = exchange;
    batch->body = body;
    batch->count = count;
    for (size_t i = 0; i < count; i++) {
        batch->requests[i].batch = batch;
    }
    return batch;
}

static void count_down(struct batch *batch)
{
    struct exchange *exchange = batch->exchange;
    if (atomic_fetch_sub(&batch->unfinished, 1) == 1) {
        loop_resume(exchange);
    }
}

/* The count begins at 1, and count_down takes that back once all is queued. */
static void suspend(struct exchange *exchange, struct batch *batch, serve_function finish)
{
    exchange->finish = finish;
    atomic_store(&batch->unfinished, 1);
    MHD_suspend_connection(exchange->connection);
}

static void on_completion(void *context, const hwt_sample *sample, const hwt_error *error)
{
    struct request *request = context;
    /* An array is not kept meanwhile, as a waiting client would hold one of the driver's buffers. */
    request->takes_last = sample && sample->value.type == HWT_ARRAY && request->batch->count > 1;
    if (!sample) {
        request->error = *error;
    } else if (!request->takes_last) {
        request->sample = *sample;
        hwt_sample_retain(sample);
    }
    count_down(request->batch);
}

/* `write` is NULL for a read. */
static void queue(struct request *request, const struct write *write, const char *origin)
{
    const hwt_request how = {.mask = write ? write->mask : 0, .origin = origin};
    hwt_error refusal;
    atomic_fetch_add(&request->batch->unfinished, 1);
    const hwt_status status =
        write ? hwt_write_async(request->channel, write->value, &how, on_completion, request, &refusal)
              : hwt_read_async(request->channel, &how, on_completion, request, &refusal);
    if (status != HWT_OK) {
        on_completion(request, NULL, &refusal);
    }
}

static bool wants_raw(const struct exchange *exchange)
{
    return strstr(exchange->route->path, "/raw") != NULL;
}

static enum MHD_Result reply_sample(struct exchange *exchange, hwt_channel *channel, hwt_sample *sample)
{
    enum MHD_Result result = MHD_YES;
    const bool is_raw = wants_raw(exchange);
    if (is_raw) {
        result = reply_raw(exchange, sample);
    } else {
        output_channel(exchange, NULL, channel, sample);
    }
    hwt_sample_release(sample);
    return is_raw ? result : reply_json(exchange);
}

static enum MHD_Result finish_one(struct exchange *exchange)
{
    struct batch *batch = exchange->work;
    struct request *request = batch->requests;
    (void)atomic_load(&batch->unfinished); /* orders this after the completion */
    return request->error.status ? reply_error(exchange, 0, &request->error)
                                 : reply_sample(exchange, request->channel, &request->sample);
}

static enum MHD_Result ask_device(struct exchange *exchange, hwt_channel *channel, const struct write *write)
{
    char origin[ORIGIN_SIZE];
    const hwt_request how = {
        .mask = write ? write->mask : 0, .origin = write ? exchange_origin(exchange, origin) : NULL, .at_once = true};
    hwt_sample sample;
    hwt_error error;
    const hwt_status status =
        write ? hwt_write(channel, write->value, &how, &sample, &error) : hwt_read(channel, &how, &sample, &error);
    if (status != HWT_WOULD_BLOCK) {
        return status == HWT_OK ? reply_sample(exchange, channel, &sample) : reply_error(exchange, 0, &error);
    }
    struct batch *batch = begin_batch(exchange, 1, NULL);
    if (!batch) {
        return reply_short_of_memory(exchange);
    }
    batch->requests->channel = channel;
    suspend(exchange, batch, finish_one);
    queue(batch->requests, write, how.origin);
    count_down(batch);
    return MHD_YES;
}

enum MHD_Result serve_channel(struct exchange *exchange)
{
    hwt_channel *channel = NULL;
    hwt_error error;
    const unsigned refusal = find_channel(exchange, exchange->name, READS, true, &channel, &error);
    if (refusal) {
        return reply_error(exchange, refusal, &error);
    }
    if (wants_raw(exchange) && hwt_channel_describe(channel)->type != HWT_ARRAY) {
        return reply_problem(exchange, MHD_HTTP_NOT_FOUND, "%s: only an array has raw bytes",
                             hwt_channel_name(channel));
    }
    if (query_flag(exchange, "fresh")) {
        return ask_device(exchange, channel, NULL);
    }
    hwt_sample sample;
    hwt_get(channel, &sample);
    return reply_sample(exchange, channel, &sample);
}

enum MHD_Result serve_write(struct exchange *exchange)
{
    hwt_channel *channel = NULL;
    hwt_error error;
    const unsigned refusal = find_channel(exchange, exchange->name, WRITES, true, &channel, &error);
    if (refusal) {
        return reply_error(exchange, refusal, &error);
    }
    json_t *body = decode_body(exchange->body.data, exchange->body.length, &error);
    const char *problem = body ? write_form_problem(body, false) : error.message;
    struct write write = {.mask = 0};
    const enum MHD_Result result = problem ? reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "%s", problem)
                                   : decode_write(channel, body, &write, &error)
                                       ? reply_error(exchange, 0, &error)
                                       : ask_device(exchange, channel, &write);
    free(write.array.data);
    json_decref(body);
    return result;
}

static bool add_result(struct exchange *exchange)
{
    struct batch *batch = exchange->work;
    struct text *text = &exchange->out;
    if (batch->is_open) {
        put_close(text, '}');
    }
    batch->is_open = batch->answered < batch->count;
    if (!batch->is_open) {
        put_close(text, ']');
        put_close(text, '}');
        return false;
    }
    struct request *request = &batch->requests[batch->answered++];
    put_open(text, NULL, '{');
    put_string(text, "name", request->name);
    put_bool(text, "ok", request->error.status == HWT_OK);
    if (request->error.status != HWT_OK) {
        put_open(text, "problem", '{');
        put_problem(text, request->refusal ? request->refusal : code_for(request->error.status), request->error.status,
                    request->error.message);
        put_close(text, '}');
        return true;
    }
    if (request->takes_last) {
        hwt_get(request->channel, &request->sample);
    }
    output_channel(exchange, "sample", request->channel, &request->sample);
    hwt_sample_release(&request->sample);
    return true;
}

static enum MHD_Result finish_bulk(struct exchange *exchange)
{
    struct batch *batch = exchange->work;
    size_t failed = atomic_load(&batch->unfinished); /* 0; it orders this after the completions */
    for (size_t i = 0; i < batch->count; i++) {
        failed += batch->requests[i].error.status != HWT_OK;
    }
    put_open(&exchange->out, NULL, '{');
    put_count(&exchange->out, "failed", failed);
    put_open(&exchange->out, "results", '[');
    exchange->more = add_result;
    return reply_json(exchange);
}

static const char *bulk_problem(const json_t *body, bool writes)
{
    const json_t *items = json_object_get(body, writes ? "writes" : "names");
    if (!json_is_array(items) || json_object_size(body) != 1 || json_array_size(items) > MAX_BULK) {
        return writes ? "the body must be {\"writes\": [...]}, with at most 10000"
                      : "the body must be {\"names\": [...]}, with at most 10000";
    }
    const char *problem = NULL;
    for (size_t i = 0; !problem && i < json_array_size(items); i++) {
        const json_t *item = json_array_get(items, i);
        problem = writes ? write_form_problem(item, true) : json_is_string(item) ? NULL : "each name must be a string";
    }
    return problem;
}

static void begin_request(struct exchange *exchange, struct request *request, const json_t *item, const char *origin)
{
    const enum access access = exchange->route->access;
    struct write write = {.mask = 0};
    request->name = json_string_value(access == WRITES ? json_object_get(item, "name") : item);
    request->refusal = find_channel(exchange, request->name, access, false, &request->channel, &request->error);
    if (request->refusal) {
        return;
    }
    if (access == READS && !query_flag(exchange, "fresh")) {
        request->takes_last = true;
    } else if (access == READS || decode_write(request->channel, item, &write, &request->error) == HWT_OK) {
        queue(request, access == WRITES ? &write : NULL, origin);
    }
    free(write.array.data);
}

enum MHD_Result serve_bulk(struct exchange *exchange)
{
    const bool writes = exchange->route->access == WRITES;
    hwt_error error;
    json_t *body = decode_body(exchange->body.data, exchange->body.length, &error);
    const char *problem = body ? bulk_problem(body, writes) : error.message;
    if (problem) {
        json_decref(body);
        return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "%s", problem);
    }
    const json_t *items = json_object_get(body, writes ? "writes" : "names");
    struct batch *batch = begin_batch(exchange, json_array_size(items), body);
    if (!batch) {
        return reply_short_of_memory(exchange);
    }
    char origin[ORIGIN_SIZE];
    exchange_origin(exchange, origin);
    suspend(exchange, batch, finish_bulk);
    for (size_t i = 0; i < batch->count; i++) {
        begin_request(exchange, &batch->requests[i], json_array_get(items, i), origin);
    }
    count_down(batch);
    return MHD_YES;
}
