/* From the JSON of a request to values. */
#ifndef REST_JSON_DECODE_H
#define REST_JSON_DECODE_H

#include <hwtree/adapter.h>
#include <jansson.h>

enum { MAX_NESTING = 8 };

struct write {
    hwt_value value; /* a string points into the JSON */
    hwt_array array; /* the caller frees its data, also after a failure */
    uint64_t mask;
};

/* The caller owns the result. NULL, with `error` filled, if the text is no JSON. */
json_t *decode_body(const char *text, size_t length, hwt_error *error);
bool has_only_members(const json_t *object, const char *const *names);
/* What is wrong with a write whatever its channel, or NULL. */
const char *write_form_problem(const json_t *write, bool is_named);
/* For a write of good form. */
hwt_status decode_write(const hwt_channel *channel, const json_t *json, struct write *write, hwt_error *error);

#endif
