#include "encode.h"
#include "server.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static const char problem_type[] = "application/problem+json";

enum MHD_Result reply(struct exchange *exchange, unsigned code, const char *type, struct MHD_Response *response)
{
    if (!response) {
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    const enum MHD_Result result = MHD_queue_response(exchange->connection, code, response);
    MHD_destroy_response(response);
    return result;
}

static struct MHD_Response *response_of(char *text)
{
    struct MHD_Response *response =
        text ? MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_FREE) : NULL;
    if (!response) {
        free(text);
    }
    return response;
}

enum MHD_Result reply_text(struct exchange *exchange, unsigned code, const char *type, char *text)
{
    return reply(exchange, code, type, response_of(text));
}

enum MHD_Result reply_json(struct exchange *exchange, json_t *json)
{
    return reply_text(exchange, MHD_HTTP_OK, "application/json", encode_finish(json));
}

static json_t *problem_json(unsigned code, const char *detail, const char *cause)
{
    return json_pack("{s:s, s:s, s:i, s:o, s:s*}", "type", "about:blank", "title", MHD_get_reason_phrase_for(code),
                     "status", code, "detail", encode_text(detail), "cause", cause);
}

enum MHD_Result reply_problem(struct exchange *exchange, unsigned code, const char *format, ...)
{
    char detail[512];
    va_list args;
    va_start(args, format);
    vsnprintf(detail, sizeof detail, format, args);
    va_end(args);
    return reply_text(exchange, code, problem_type, encode_finish(problem_json(code, detail, NULL)));
}

enum MHD_Result reply_too_many_globs(struct exchange *exchange)
{
    return reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "'match' may be given at most %d times", MAX_GLOBS);
}

static enum MHD_Result refuse_method(struct exchange *exchange, const char *allowed, const char *detail,
                                     const char *cause)
{
    struct MHD_Response *response =
        response_of(encode_finish(problem_json(MHD_HTTP_METHOD_NOT_ALLOWED, detail, cause)));
    if (response) {
        MHD_add_response_header(response, "Allow", allowed);
    }
    return reply(exchange, MHD_HTTP_METHOD_NOT_ALLOWED, problem_type, response);
}

enum MHD_Result reply_wrong_method(struct exchange *exchange, const char *allowed, const char *detail)
{
    return refuse_method(exchange, allowed, detail, NULL);
}

static unsigned code_for(hwt_status status)
{
    switch (status) {
    case HWT_NOT_FOUND:
        return 404;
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
        return 503;
    case HWT_TIMEOUT:
    case HWT_UNKNOWN_OUTCOME:
        return 504;
    default:
        return 500;
    }
}

enum MHD_Result reply_failure(struct exchange *exchange, hwt_status status, const char *detail, json_t *more)
{
    json_t *problem = problem_json(code_for(status), detail, hwt_status_name(status));
    json_object_update_missing_new(problem, more);
    return reply_text(exchange, code_for(status), problem_type, encode_finish(problem));
}

enum MHD_Result reply_error(struct exchange *exchange, const hwt_error *error)
{
    return error->status == HWT_READ_ONLY
               ? refuse_method(exchange, "GET", error->message, hwt_status_name(error->status))
               : reply_failure(exchange, error->status, error->message, NULL);
}
