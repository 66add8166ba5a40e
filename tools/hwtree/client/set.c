/* `hwtree set` */
#include "client/http.h"
#include "client/print.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Gives NULL if the text is no number. Whole ones stay exact, and a leading 0 does not mean octal. */
static json_t *number_from(const char *text, bool for_float)
{
    const char *digits = text + (*text == '-' || *text == '+');
    const int base = strncasecmp(digits, "0x", 2) == 0 ? 16 : 10;
    char *end = NULL;
    if (!isdigit((unsigned char)*digits) && *digits != '.') {
        return NULL;
    }
    errno = 0;
    const long long whole = strtoll(text, &end, base);
    if (!*end && errno == 0) {
        return for_float || fabs((double)whole) < 0x1p53 ? json_integer(whole) : json_sprintf("%lld", whole);
    }
    errno = 0;
    const unsigned long long large = strtoull(text, &end, base);
    if (!*end && errno == 0 && *text != '-' && !for_float) {
        return json_sprintf("%llu", large);
    }
    const double real = strtod(text, &end);
    return !*end && isfinite(real) ? json_real(real) : NULL;
}

static bool is_label(const json_t *channel, const char *text)
{
    const json_t *labels = json_object_get(channel, "labels");
    for (size_t i = 0; i < json_array_size(labels); i++) {
        const char *label = json_string_value(json_array_get(labels, i));
        if (label && strcmp(label, text) == 0) {
            return true;
        }
    }
    return false;
}

/* NULL if the text cannot be a value of the channel. The server has the last word. */
static json_t *value_from(const json_t *channel, const char *text)
{
    const char *type = text_in(channel, "type");
    if (strcmp(type, "string") == 0 || is_label(channel, text)) {
        return json_string(text);
    }
    if (strcmp(type, "array") == 0) {
        return json_loads(text, 0, NULL);
    }
    const bool is_true = strcasecmp(text, "true") == 0 || strcasecmp(text, "on") == 0;
    if (strcmp(type, "bool") == 0 && (is_true || strcasecmp(text, "false") == 0 || strcasecmp(text, "off") == 0)) {
        return json_boolean(is_true);
    }
    json_t *number = number_from(text, strcmp(type, "float") == 0);
    const bool is_special = strcmp(text, "NaN") == 0 || strcmp(text + (*text == '-'), "Infinity") == 0;
    return number ? number : is_special || json_object_get(channel, "labels") ? json_string(text) : NULL;
}

static json_t *write_channel(struct client *client, const char *name, const char *text, json_t *mask)
{
    char *path = client_path(client, "/api/v1/channels/", name, "");
    json_t *channel = client_request(client, "GET", path, NULL);
    json_t *value = channel ? value_from(channel, text) : NULL;
    json_t *sample = NULL;
    if (value) {
        json_t *body = must(json_pack("{s:o, s:O*}", "value", value, "mask", mask));
        sample = client_request(client, "PUT", path, body);
        json_decref(body);
    } else if (channel) {
        fail("%s: '%s' is no value of type %s", name, text, text_in(channel, "type"));
    }
    json_decref(channel);
    free(path);
    return sample;
}

static int set(const struct arguments *arguments)
{
    const char *name = arguments->words[0];
    const char *mask_text = flag_value(arguments, "mask");
    if (strpbrk(name, "*?")) {
        return usage_error(arguments->command, "set takes one channel, never a glob such as '%s'", name);
    }
    json_t *mask = mask_text ? number_from(mask_text, false) : NULL;
    if (mask_text && !mask) {
        return usage_error(arguments->command, "--mask needs a whole number, not '%s'", mask_text);
    }
    struct client client;
    if (!client_open(&client, arguments)) {
        json_decref(mask);
        return EXIT_FAILED;
    }
    json_t *sample = write_channel(&client, name, arguments->words[1], mask);
    if (sample) {
        print_sample(sample, client.json, false);
    }
    json_decref(sample);
    json_decref(mask);
    client_close(&client);
    return sample ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag flags[] = {CLIENT_FLAGS, {"mask", "BITS", "change only these bits of a word"}, {0}};

const struct command set_command = {"set", "NAME VALUE", 2, 2, "Write a channel, and show the value really set",
                                    flags, set};
