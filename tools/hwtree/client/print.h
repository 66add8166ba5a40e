/* Showing what a server sent. */
#ifndef HWTREE_CLIENT_PRINT_H
#define HWTREE_CLIENT_PRINT_H

#include <jansson.h>
#include <stdbool.h>

/* "" if the member is absent or no string. */
const char *text_in(const json_t *object, const char *key);
/* On one line, with no needless digits and no line end. */
void print_json(const json_t *json);
/* With control characters replaced, so that a device's text cannot steer the terminal. */
void print_plain(const char *text);
/* "name value unit", then any alarm, on one line. */
void print_sample(const json_t *sample, bool as_json, bool with_time);

#endif
