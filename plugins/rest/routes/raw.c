/* An array as little-endian bytes, with all else in headers. */
#include "routes/routes.h"
#include "server/reply.h"

#include <endian.h>

static void add_shape(struct MHD_Response *response, const char *name, const hwt_array *array)
{
    char text[HWT_MAX_RANK * 24] = "";
    size_t used = 0;
    for (unsigned i = 0; i < array->rank; i++) {
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%zu", i ? "," : "", array->shape[i]);
    }
    MHD_add_response_header(response, name, text);
}

static void make_little_endian(unsigned char *bytes, size_t size, size_t width)
{
    for (size_t i = 0; BYTE_ORDER == BIG_ENDIAN && i < size; i++) {
        const size_t other = i ^ (width - 1);
        if (i < other) {
            const unsigned char byte = bytes[i];
            bytes[i] = bytes[other];
            bytes[other] = byte;
        }
    }
}

enum MHD_Result reply_raw(struct exchange *exchange, const hwt_sample *sample)
{
    const hwt_array *whole = sample->value.a;
    struct thinned copy = thinning_plan(whole, exchange->thinning);
    const size_t width = hwt_element_size(whole->element);
    if (!exchange_hold(exchange, copy.array.count * width) || !thinning_fill(whole, &copy)) {
        return reply_short_of_memory(exchange);
    }
    exchange->array = copy.array;
    make_little_endian(copy.array.data, copy.array.count * width, width);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(copy.array.count * width, copy.array.data, MHD_RESPMEM_PERSISTENT);
    char text[TIME_TEXT_SIZE];
    if (response) {
        MHD_add_response_header(response, "Hwtree-Element", hwt_element_name(whole->element));
        add_shape(response, "Hwtree-Shape", &copy.array);
        add_shape(response, "Hwtree-Whole-Shape", whole);
        snprintf(text, sizeof text, "%zu", copy.step);
        MHD_add_response_header(response, "Hwtree-Step", text);
        MHD_add_response_header(response, "Hwtree-Envelope", copy.is_envelope ? "true" : "false");
        MHD_add_response_header(response, "Hwtree-Layout", hwt_layout_name(whole->layout));
        snprintf(text, sizeof text, "%llu", (unsigned long long)whole->number);
        MHD_add_response_header(response, "Hwtree-Number", text);
        MHD_add_response_header(response, "Hwtree-Time", time_text(text, sample->time));
        MHD_add_response_header(response, "Hwtree-Severity", hwt_severity_name(sample->severity));
        MHD_add_response_header(response, "Hwtree-Status", hwt_status_name(sample->status));
    }
    return reply_with(exchange, MHD_HTTP_OK, "application/octet-stream", response);
}
