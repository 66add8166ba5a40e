/* Listing and sending messages. */
#include "routes/routes.h"
#include "server/guard.h"
#include "server/loop.h"
#include "server/reply.h"
#include "json/decode.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct sending {
    struct exchange *exchange;
    hwt_reply answer;
    atomic_bool is_answered;
};

enum MHD_Result serve_messages(struct exchange *exchange)
{
    struct text *text = &exchange->out;
    hwt_device *device = NULL;
    hwt_error error;
    if (find_device(exchange, &device, &error)) {
        return reply_error(exchange, 0, &error);
    }
    put_open(text, NULL, '{');
    put_open(text, "messages", '[');
    const hwt_message_info *info = NULL;
    for (size_t i = 0; (info = hwt_device_message(device, i)) != NULL; i++) {
        put_open(text, NULL, '{');
        put_string(text, "name", info->name);
        put_string(text, "group", info->group);
        put_string(text, "parameters", info->parameters);
        put_string(text, "help", info->help);
        put_close(text, '}');
    }
    put_close(text, ']');
    put_close(text, '}');
    return reply_json(exchange);
}

static enum MHD_Result reply_with_answer(struct exchange *exchange)
{
    struct sending *sending = exchange->work;
    struct text *text = &exchange->out;
    const hwt_reply *answer = &sending->answer;
    const hwt_status status = atomic_load(&sending->is_answered) ? answer->status : HWT_UNKNOWN_OUTCOME;
    put_open(text, NULL, '{');
    put_string(text, "message", answer->name);
    put_string(text, "id", answer->id);
    put_string(text, "reply", answer->text);
    if (status == HWT_OK) {
        put_string(text, "status", hwt_status_name(status));
    } else {
        put_problem(text, code_for(status), status, answer->text);
    }
    put_close(text, '}');
    return status == HWT_OK ? reply_json(exchange) : reply_output(exchange, code_for(status), problem_type);
}

static void on_reply(void *context, const hwt_reply *answer)
{
    struct sending *sending = context;
    struct exchange *exchange = sending->exchange;
    sending->answer = *answer;
    atomic_store(&sending->is_answered, true);
    loop_resume(exchange);
}

static bool print_word(FILE *out, const json_t *word)
{
    const char *text = word ? json_string_value(word) : "";
    fputs(" \"", out);
    for (const char *c = text; c && *c; c++) {
        fprintf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
    }
    fputc('"', out);
    return text != NULL;
}

/* NULL if the body has a wrong form. The caller frees the text. */
static char *message_in(const json_t *body)
{
    const char *message = json_string_value(json_object_get(body, "message"));
    const json_t *id = json_object_get(body, "id");
    const json_t *parameters = json_object_get(body, "parameters");
    char *text = NULL;
    size_t length = 0;
    FILE *out = message ? open_memstream(&text, &length) : NULL;
    if (!out) {
        return NULL;
    }
    const size_t members = 1 + (id != NULL) + json_is_array(parameters);
    bool good = json_object_size(body) == members && (members == 1 || !strpbrk(message, " \t\r\n"));
    fputs(message, out);
    good = good && (members == 1 || print_word(out, id));
    for (size_t i = 0; good && i < json_array_size(parameters); i++) {
        good = print_word(out, json_array_get(parameters, i));
    }
    if (fclose(out) != 0 || !good) {
        free(text);
        return NULL;
    }
    return text;
}

static enum MHD_Result send_message(struct exchange *exchange, const char *message)
{
    struct sending *sending = exchange_work(exchange, sizeof *sending, NULL);
    if (!sending) {
        return MHD_NO;
    }
    char origin[ORIGIN_SIZE];
    hwt_reply refusal;
    const hwt_request how = {.origin = exchange_origin(exchange, origin)};
    sending->exchange = exchange;
    exchange->finish = reply_with_answer;
    MHD_suspend_connection(exchange->connection);
    if (hwt_send_async(exchange->server->tree, exchange->name, message, &how, on_reply, sending, &refusal) != HWT_OK) {
        on_reply(sending, &refusal);
    }
    return MHD_YES;
}

/* A message is a write of its target's `sys.message`, and needs that right. */
enum MHD_Result serve_send(struct exchange *exchange)
{
    hwt_error error;
    const hwt_channel *channel = channel_of(exchange->server->tree, exchange->name, "sys.message");
    if (!channel) {
        hwt_device *device = NULL;
        find_device(exchange, &device, &error);
        return reply_error(exchange, 0, &error);
    }
    if (!guard_write(exchange, channel, &error)) {
        return reply_error(exchange, guard_code(exchange), &error);
    }
    json_t *body = decode_body(exchange->body.data, exchange->body.length, &error);
    char *message = message_in(body);
    const char *problem =
        body ? "the body must be {\"message\": \"NAME id parameter...\"}, or have the name alone there "
               "and strings in \"id\" and \"parameters\""
             : error.message;
    const enum MHD_Result result =
        message ? send_message(exchange, message) : reply_problem(exchange, MHD_HTTP_BAD_REQUEST, "%s", problem);
    json_decref(body);
    free(message);
    return result;
}
