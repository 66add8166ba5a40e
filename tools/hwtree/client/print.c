#include "client/print.h"
#include "command.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

const char *text_in(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

void print_json(const json_t *json)
{
    for (int digits = 15, done = false; !done; digits++) {
        char *text = must(json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits)));
        json_t *again = json_loads(text, JSON_DECODE_ANY, NULL);
        done = digits == 17 || json_equal(json, again);
        if (done) {
            fputs(text, stdout);
        }
        json_decref(again);
        free(text);
    }
}

void print_plain(const char *text)
{
    for (; *text; text++) {
        putchar(iscntrl((unsigned char)*text) ? '?' : *text);
    }
}

static void print_for_people(const json_t *sample)
{
    const json_t *value = json_object_get(sample, "value");
    const char *text = json_string_value(value);
    print_plain(text_in(sample, "name"));
    putchar(' ');
    if (text && *text && text[strcspn(text, " \t\r\n\"")] == '\0') {
        print_plain(text);
    } else {
        print_json(value ? value : json_null());
    }
    if (*text_in(sample, "unit")) {
        putchar(' ');
        print_plain(text_in(sample, "unit"));
    }
    if (strcmp(text_in(sample, "severity"), "ok") != 0) {
        printf("  [%s: %s]%s", text_in(sample, "severity"), text_in(sample, "status"),
               *text_in(sample, "reason") ? " " : "");
        print_plain(text_in(sample, "reason"));
    }
    if (json_object_get(sample, "missed")) {
        printf("  (%lld missed)", json_integer_value(json_object_get(sample, "missed")));
    }
}

void print_sample(const json_t *sample, bool as_json, bool with_time)
{
    if (as_json) {
        print_json(sample);
    } else {
        if (with_time) {
            printf("%.23sZ ", text_in(sample, "time"));
        }
        print_for_people(sample);
    }
    putchar('\n');
}
