#include "server/reply.h"
#include "server/peers.h"

#include <stdarg.h>
#include <stdlib.h>

const char problem_type[] = "application/problem+json";

enum MHD_Result reply_with(struct exchange *exchange, unsigned code, const char *type, struct MHD_Response *response)
{
    if (!response) {
        return MHD_NO;
    }
    if (type) {
        MHD_add_response_header(response, "Content-Type", type);
    }
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    if (exchange->other_origin) {
        MHD_add_response_header(response, "Access-Control-Allow-Origin", exchange->other_origin);
        MHD_add_response_header(response, "Access-Control-Expose-Headers", "*");
        MHD_add_response_header(response, "Vary", "Origin");
    }
    if (code == MHD_HTTP_UNAUTHORIZED) {
        MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"hwtree\"");
    }
    if (code == MHD_HTTP_METHOD_NOT_ALLOWED) {
        MHD_add_response_header(response, "Allow", exchange->allowed ? exchange->allowed : "GET");
    }
    exchange->server->replies[code / 100]++;
    peer_stop_waiting(exchange->server, peer_of(exchange->connection));
    const enum MHD_Result result = MHD_queue_response(exchange->connection, code, response);
    MHD_destroy_response(response);
    return result;
}

unsigned code_for(hwt_status status)
{
    switch (status) {
    case HWT_NOT_FOUND:
        return 404;
    case HWT_READ_ONLY:
        return 405;
    case HWT_REFUSED:
        return 409;
    case HWT_BAD_TYPE:
    case HWT_OUT_OF_RANGE:
        return 422;
    case HWT_UNSUPPORTED:
        return 501;
    case HWT_BUS_ERROR:
    case HWT_DISCONNECTED:
    case HWT_WRONG_DEVICE:
    case HWT_BAD_REPLY:
    case HWT_DEVICE_ERROR:
        return 502;
    case HWT_BUSY:
    case HWT_EXPIRED:
    case HWT_OFFLINE:
    case HWT_CANCELLED:
    case HWT_NO_MEMORY:
        return 503;
    case HWT_TIMEOUT:
    case HWT_UNKNOWN_OUTCOME:
        return 504;
    default:
        return 500;
    }
}

void put_problem(struct text *text, unsigned code, hwt_status status, const char *detail)
{
    put_string(text, "type", "about:blank");
    put_string(text, "title", MHD_get_reason_phrase_for(code));
    put_count(text, "status", code);
    put_string(text, "detail", detail);
    if (status != HWT_OK) {
        put_string(text, "cause", hwt_status_name(status));
    }
}

enum MHD_Result reply_error(struct exchange *exchange, unsigned code, const hwt_error *error)
{
    struct text *text = &exchange->out;
    code = code ? code : code_for(error->status);
    free(text->data);
    free(exchange->array.data);
    *text = (struct text){0};
    exchange->array.data = NULL;
    exchange->more = NULL;
    put_open(text, NULL, '{');
    put_problem(text, code, error->status, error->message);
    put_close(text, '}');
    return text->failed ? MHD_NO : reply_output(exchange, code, problem_type);
}

enum MHD_Result reply_problem(struct exchange *exchange, unsigned code, const char *format, ...)
{
    hwt_error error = {HWT_OK, ""};
    va_list args;
    va_start(args, format);
    vsnprintf(error.message, sizeof error.message, format, args);
    va_end(args);
    return reply_error(exchange, code, &error);
}

enum MHD_Result reply_short_of_memory(struct exchange *exchange)
{
    return reply_problem(exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                         "there is no room for this among the %zu bytes that clients may hold at once",
                         (size_t)exchange->server->settings->limits.memory);
}

enum MHD_Result reply_wrong_method(struct exchange *exchange, const char *allowed)
{
    exchange->allowed = allowed;
    return reply_problem(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, "the route takes only %s", allowed);
}

enum MHD_Result reply_preflight(struct exchange *exchange, const char *allowed)
{
    struct MHD_Response *response = MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT);
    if (response) {
        MHD_add_response_header(response, "Access-Control-Allow-Methods", allowed);
        MHD_add_response_header(response, "Access-Control-Allow-Headers", "Authorization, Content-Type, Hwtree-Ticket");
        MHD_add_response_header(response, "Access-Control-Max-Age", "600");
    }
    return reply_with(exchange, MHD_HTTP_NO_CONTENT, NULL, response);
}
