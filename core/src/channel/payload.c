#include "channel/payload.h"
#include "base/text.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { POOL_BUFFERS = 16 };

struct text {
    atomic_uint references;
    char data[];
};

struct buffer {
    hwt_array array;
    atomic_uint references;
    struct buffer *next;
    max_align_t data[];
};

struct array_pool {
    pthread_mutex_t lock;
    struct buffer *free;
    unsigned made;
    size_t capacity;
    hwt_array empty;
};

static const char empty_text[] = "";

const char *text_create(const char *text, size_t length)
{
    if (length == 0) {
        return empty_text;
    }
    struct text *copy = malloc(sizeof *copy + length + 1);
    if (!copy) {
        return NULL;
    }
    atomic_init(&copy->references, 1);
    memcpy(copy->data, text, length);
    copy->data[length] = '\0';
    utf8_mend(copy->data);
    return copy->data;
}

static struct text *counted_text(hwt_value value)
{
    return value.type == HWT_STRING && value.s && value.s != empty_text ? CONTAINER_OF(value.s, struct text, data)
                                                                        : NULL;
}

void payload_retain(hwt_value value)
{
    struct text *text = counted_text(value);
    if (text) {
        atomic_fetch_add(&text->references, 1);
    } else if (value.type == HWT_ARRAY && value.a && value.a->pool) {
        atomic_fetch_add(&CONTAINER_OF(value.a, struct buffer, array)->references, 1);
    }
}

void payload_release(hwt_value value)
{
    struct text *text = counted_text(value);
    if (text && atomic_fetch_sub(&text->references, 1) == 1) {
        free(text);
    } else if (value.type == HWT_ARRAY && value.a) {
        array_release(value.a);
    }
}

size_t payload_size(hwt_value value)
{
    if (value.type == HWT_STRING) {
        return strlen(value.s) + 1;
    }
    return value.type == HWT_ARRAY ? value.a->count * hwt_element_size(value.a->element) : 0;
}

struct array_pool *array_pool_create(struct arena *arena, hwt_element element, size_t capacity)
{
    struct array_pool *pool = arena_alloc(arena, sizeof *pool);
    pthread_mutex_init(&pool->lock, NULL);
    pool->capacity = capacity;
    pool->empty = (hwt_array){.data = pool, .element = element, .rank = 1};
    return pool;
}

void array_pool_free(struct array_pool *pool)
{
    while (pool && pool->free) {
        struct buffer *next = pool->free->next;
        free(pool->free);
        pool->free = next;
    }
}

const hwt_array *array_pool_empty(const struct array_pool *pool)
{
    return &pool->empty;
}

hwt_array *array_take(struct array_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    struct buffer *buffer = pool->free;
    if (buffer) {
        pool->free = buffer->next;
    } else if (pool->made < POOL_BUFFERS) {
        buffer = malloc(sizeof *buffer + pool->capacity * hwt_element_size(pool->empty.element));
        pool->made += buffer != NULL;
    }
    pthread_mutex_unlock(&pool->lock);
    if (!buffer) {
        return NULL;
    }
    buffer->array = (hwt_array){.data = buffer->data, .element = pool->empty.element, .pool = pool};
    atomic_store(&buffer->references, 1);
    return &buffer->array;
}

void array_release(const hwt_array *array)
{
    struct array_pool *pool = array->pool;
    struct buffer *buffer = CONTAINER_OF(array, struct buffer, array);
    if (pool && atomic_fetch_sub(&buffer->references, 1) == 1) {
        pthread_mutex_lock(&pool->lock);
        buffer->next = pool->free;
        pool->free = buffer;
        pthread_mutex_unlock(&pool->lock);
    }
}

const char *array_problem(const hwt_array *array)
{
    if (!array || (array->count && !array->data)) {
        return "the array has no data";
    }
    size_t product = 1;
    for (unsigned i = 0; i < array->rank; i++) {
        if (i == HWT_MAX_RANK || __builtin_mul_overflow(product, array->shape[i], &product)) {
            return "the array's shape is too large";
        }
    }
    return array->rank && product != array->count ? "the array's shape does not agree with its count" : NULL;
}
