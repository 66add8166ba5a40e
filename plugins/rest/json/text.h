/* A growing text, and JSON written straight into one: building a tree of values first would cost most of a request.
 * A lack of memory sets `failed`, after which all calls do nothing. */
#ifndef REST_JSON_TEXT_H
#define REST_JSON_TEXT_H

#include <hwtree/types.h>

struct text {
    char *data; /* with no NUL at its end */
    size_t length, capacity;
    bool failed;
    bool needs_comma;
};

void text_add(struct text *text, const void *bytes, size_t length);
void text_put(struct text *text, const char *string);
void text_print(struct text *text, const char *format, ...) HWT_PRINTF(2, 3);
/* The shortest digits that give the same double. It must be finite. */
void text_put_real(struct text *text, double number);
/* The length of the UTF-8 character at `at`; 0 if there is none. */
size_t character_length(const char *at);

/* Each of these writes one value: a member of an object, or with a NULL key an item of a list. */
void put_open(struct text *text, const char *key, char bracket);
void put_close(struct text *text, char bracket);
/* NULL gives null, and what is not UTF-8 is replaced. */
void put_string(struct text *text, const char *key, const char *string);
void put_bool(struct text *text, const char *key, bool truth);
/* An int, a uint or a float; as a string where a JSON number could not hold it. */
void put_number(struct text *text, const char *key, hwt_value number);
void put_count(struct text *text, const char *key, uint64_t count);
void put_time(struct text *text, const char *key, hwt_time time);

enum { TIME_TEXT_SIZE = 32 };
const char *time_text(char out[TIME_TEXT_SIZE], hwt_time time);

#endif
