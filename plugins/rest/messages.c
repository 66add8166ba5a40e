/* The routes that list and send messages. */
#include "encode.h"
#include "server.h"

#include <stdlib.h>
#include <string.h>

enum MHD_Result serve_messages(struct exchange *exchange)
{
    const hwt_device *device = hwt_device_find(exchange->server->tree, exchange->name, &exchange->error);
    if (!device) {
        return reply_error(exchange, &exchange->error);
    }
    json_t *messages = json_array();
    const hwt_message_info *info = NULL;
    for (size_t i = 0; (info = hwt_device_message(device, i)) != NULL; i++) {
        json_array_append_new(messages,
                              json_pack("{s:s, s:s?, s:o, s:o}", "name", info->name, "group", info->group, "parameters",
                                        encode_text(info->parameters), "help", encode_text(info->help)));
    }
    return reply_json(exchange, json_pack("{s:o}", "messages", messages));
}

static enum MHD_Result reply_with_answer(struct exchange *exchange)
{
    const hwt_reply *answer = &exchange->reply;
    json_t *json =
        json_pack("{s:o, s:o, s:s, s:o}", "message", encode_text(answer->name), "id", encode_text(answer->id), "status",
                  hwt_status_name(answer->status), "reply", encode_text(answer->text));
    return answer->status == HWT_OK ? reply_json(exchange, json)
                                    : reply_failure(exchange, answer->status, answer->text, json);
}

static void on_reply(void *context, const hwt_reply *answer)
{
    struct exchange *exchange = context;
    exchange->reply = *answer;
    MHD_resume_connection(exchange->connection);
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

enum MHD_Result serve_send(struct exchange *exchange)
{
    json_t *body = request_body(exchange, &exchange->error);
    char *message = message_in(body);
    json_decref(body);
    if (!message) {
        return reply_problem(
            exchange, MHD_HTTP_BAD_REQUEST, "%s",
            body ? "the body must be {\"message\": \"NAME id parameter...\"}, or have the name alone there "
                   "and strings in \"id\" and \"parameters\""
                 : exchange->error.message);
    }
    char origin[96];
    hwt_reply refusal;
    const hwt_request how = {.origin = client_origin(exchange, origin, sizeof origin)};
    exchange->finish = reply_with_answer;
    MHD_suspend_connection(exchange->connection);
    if (hwt_send_async(exchange->server->tree, exchange->name, message, &how, on_reply, exchange, &refusal) != HWT_OK) {
        on_reply(exchange, &refusal);
    }
    free(message);
    return MHD_YES;
}
