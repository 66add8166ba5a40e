/* `hwtree send` */
#include "client/http.h"
#include "client/print.h"

#include <stdlib.h>

/* One word is the whole message, with its own quoting. Of several, each stays one word. */
static json_t *body_of(const char *const *words)
{
    json_t *parameters = must(json_array());
    bool good = true;
    for (size_t i = 2; words[1] && words[i]; i++) {
        good = json_array_append_new(parameters, json_string(words[i])) == 0 && good;
    }
    json_t *body = words[1]
                       ? json_pack("{s:s, s:s, s:O}", "message", words[0], "id", words[1], "parameters", parameters)
                       : json_pack("{s:s}", "message", words[0]);
    json_decref(parameters);
    if (!good) {
        json_decref(body);
    }
    return good ? body : NULL;
}

static void print_reply(const json_t *reply)
{
    print_plain(text_in(reply, "message"));
    fputs(*text_in(reply, "id") ? " " : "", stdout);
    print_plain(text_in(reply, "id"));
    fputs(*text_in(reply, "reply") ? " ok: " : " ok", stdout);
    print_plain(text_in(reply, "reply"));
}

static int send_message(const struct arguments *arguments)
{
    json_t *body = body_of(arguments->words + 1);
    if (!body) {
        return fail("the message is not UTF-8");
    }
    struct client client;
    if (!client_open(&client, arguments)) {
        json_decref(body);
        return EXIT_FAILED;
    }
    char *path = client_path(&client, "/api/v1/devices/", arguments->words[0], "/messages");
    json_t *reply = client_request(&client, "POST", path, body);
    if (reply) {
        (client.json ? print_json : print_reply)(reply);
        putchar('\n');
    }
    json_decref(reply);
    json_decref(body);
    free(path);
    client_close(&client);
    return reply ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {CLIENT_FLAGS, {0}};

const struct command send_command = {
    "send", "DEVICE MESSAGE...", 2, SIZE_MAX, "Send NAME [id [parameter...]], and wait for the reply",
    flags,  send_message};
