/* The constant, reference-counted data behind string and array values. */
#ifndef HWT_CHANNEL_PAYLOAD_H
#define HWT_CHANNEL_PAYLOAD_H

#include "base/arena.h"

static inline bool has_payload(hwt_type type)
{
    return type == HWT_STRING || type == HWT_ARRAY;
}

/* These do nothing for other types, or a NULL pointer. */
void payload_retain(hwt_value value);
void payload_release(hwt_value value);
/* The bytes that a copy of any string or array needs. */
size_t payload_size(hwt_value value);

/* A counted copy, made valid UTF-8. NULL when memory is short, which an empty text never is. */
const char *text_create(const char *text, size_t length);

struct array_pool;

struct array_pool *array_pool_create(struct arena *arena, hwt_element element, size_t capacity);
void array_pool_free(struct array_pool *pool);
const hwt_array *array_pool_empty(const struct array_pool *pool);
/* One reference to a buffer of count 0. NULL when all are in use. */
hwt_array *array_take(struct array_pool *pool);
void array_release(const hwt_array *array);
/* NULL, or what is wrong with an array's count and shape. */
const char *array_problem(const hwt_array *array);

#endif
