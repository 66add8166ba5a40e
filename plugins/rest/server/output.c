/* A reply is made a piece at a time, as its client reads. So a large one holds neither the thread nor much memory. */
#include "server/guard.h"
#include "server/reply.h"
#include "json/encode.h"

#include <stdlib.h>
#include <string.h>

enum { PIECE_SIZE = 32 * 1024, ELEMENTS_AT_A_TIME = 1024 };

static size_t size_of(const hwt_array *array)
{
    return array->count * hwt_element_size(array->element);
}

/* A write must be answered, so if memory is short its reply has an array thinned to almost nothing. */
static bool copy_array(struct exchange *exchange, const hwt_array *whole, struct thinned *copy)
{
    *copy = thinning_plan(whole, exchange->thinning);
    if (!exchange_hold(exchange, size_of(&copy->array))) {
        *copy = thinning_plan(whole, (struct thinning){.points = 2});
        if (exchange->route->access != WRITES) {
            return false;
        }
        exchange_overdraw(exchange, size_of(&copy->array));
    }
    return thinning_fill(whole, copy);
}

void output_end_sample(struct exchange *exchange, const hwt_sample *sample)
{
    struct text *text = &exchange->out;
    struct thinned copy;
    if (sample->value.type != HWT_ARRAY) {
        put_close(text, '}');
        return;
    }
    if (!copy_array(exchange, sample->value.a, &copy)) {
        text->failed = true;
        return;
    }
    encode_shape(text, "shape", &copy.array);
    if (sample->value.a->number) {
        put_count(text, "number", sample->value.a->number);
    }
    if (sample->value.a->layout != HWT_GRAYSCALE) {
        put_string(text, "layout", hwt_layout_name(sample->value.a->layout));
    }
    if (copy.step > 1) {
        encode_shape(text, "whole_shape", sample->value.a);
        put_count(text, "step", copy.step);
        put_bool(text, "envelope", copy.is_envelope);
    }
    put_open(text, "value", '[');
    exchange->array = copy.array;
    exchange->next_element = 0;
}

void output_channel(struct exchange *exchange, const char *key, hwt_channel *channel, const hwt_sample *sample)
{
    put_open(&exchange->out, key, '{');
    encode_sample(&exchange->out, channel, sample);
    encode_description(&exchange->out, channel);
    put_bool(&exchange->out, "may_write", hwt_channel_describe(channel)->writable && may_write(exchange, channel));
    output_end_sample(exchange, sample);
}

static void add_elements(struct exchange *exchange)
{
    hwt_array *array = &exchange->array;
    for (size_t i = 0; i < ELEMENTS_AT_A_TIME && exchange->next_element < array->count; i++) {
        put_number(&exchange->out, NULL, hwt_array_get(array, exchange->next_element++));
    }
    if (exchange->next_element == array->count) {
        put_close(&exchange->out, ']');
        put_close(&exchange->out, '}');
        exchange_give_back(exchange, size_of(array));
        free(array->data);
        array->data = NULL;
    }
}

static bool has_ended(const struct exchange *exchange)
{
    return !exchange->array.data && !exchange->more;
}

static void fill(struct exchange *exchange)
{
    for (size_t before = SIZE_MAX;
         exchange->out.length < PIECE_SIZE && exchange->out.length != before && !has_ended(exchange);) {
        before = exchange->out.length;
        if (exchange->array.data) {
            add_elements(exchange);
        } else if (!exchange->more(exchange)) {
            exchange->more = NULL;
        }
    }
}

static ssize_t read_output(void *context, uint64_t position, char *bytes, size_t room)
{
    (void)position;
    struct exchange *exchange = context;
    struct text *text = &exchange->out;
    if (exchange->sent == text->length) {
        exchange->sent = text->length = 0;
        fill(exchange);
    }
    const size_t count = text->length - exchange->sent < room ? text->length - exchange->sent : room;
    if (text->failed || count == 0) {
        return text->failed          ? MHD_CONTENT_READER_END_WITH_ERROR
               : has_ended(exchange) ? MHD_CONTENT_READER_END_OF_STREAM
                                     : 0;
    }
    memcpy(bytes, text->data + exchange->sent, count);
    exchange->sent += count;
    return (ssize_t)count;
}

static struct MHD_Response *response_in_pieces(struct exchange *exchange)
{
    struct MHD_Response *response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, PIECE_SIZE / 8, read_output, exchange, NULL);
    /* Version 0.9.75 sends the last chunk even to HEAD, and the client would take it for the next reply. */
    if (response && exchange->is_head) {
        MHD_set_response_options(response, MHD_RF_HTTP_1_0_COMPATIBLE_STRICT, MHD_RO_END);
    }
    return response;
}

enum MHD_Result reply_output(struct exchange *exchange, unsigned code, const char *type)
{
    struct text *text = &exchange->out;
    fill(exchange);
    if (text->failed) {
        return reply_short_of_memory(exchange);
    }
    return reply_with(exchange, code, type,
                      has_ended(exchange)
                          ? MHD_create_response_from_buffer(text->length, text->data, MHD_RESPMEM_PERSISTENT)
                          : response_in_pieces(exchange));
}

enum MHD_Result reply_json(struct exchange *exchange)
{
    return reply_output(exchange, MHD_HTTP_OK, "application/json");
}

enum MHD_Result reply_stream(struct exchange *exchange, const char *type)
{
    struct MHD_Response *response = response_in_pieces(exchange);
    if (response) {
        /* Or nginx, as a proxy, would hold the events back. */
        MHD_add_response_header(response, "X-Accel-Buffering", "no");
    }
    return reply_with(exchange, MHD_HTTP_OK, type, response);
}
