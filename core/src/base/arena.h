/* Load-time memory, freed all at once, and the containers that live in it. */
#ifndef HWT_BASE_ARENA_H
#define HWT_BASE_ARENA_H

#include <hwtree/types.h>
#include <setjmp.h>
#include <stdarg.h>

#define CONTAINER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Allocation never returns NULL: it jumps to `out_of_memory`, which spares the loader a check on every
 * line. So an arena may only be used below the function that set that jump. */
struct arena {
    struct chunk *chunks;
    char *next;
    size_t left;
    jmp_buf *out_of_memory;
};

void *arena_alloc(struct arena *arena, size_t size) __attribute__((returns_nonnull));
void *arena_copy(struct arena *arena, const void *bytes, size_t size) __attribute__((returns_nonnull));
/* Room for `length` bytes and a NUL. */
char *arena_text(struct arena *arena, size_t length) __attribute__((returns_nonnull));
char *arena_strdup(struct arena *arena, const char *text);
char *arena_printf(struct arena *arena, const char *format, ...) HWT_PRINTF(2, 3);
char *arena_vprintf(struct arena *arena, const char *format, va_list args) HWT_PRINTF(2, 0);
void arena_free(struct arena *arena);

struct list {
    void **items;
    size_t count, capacity;
};

void list_reserve(struct arena *arena, struct list *list, size_t more);
void list_add(struct arena *arena, struct list *list, void *item);
/* For a list that nobody reads meanwhile, and of which there is no copy: what it outgrows may be freed. */
void list_add_unshared(struct arena *arena, struct list *list, void *item);
void list_sort(struct list *list, int (*compare)(const void *, const void *));

static inline void *list_at(const struct list *list, size_t index)
{
    return index < list->count ? list->items[index] : NULL;
}

/* Growing bytes, always followed by a NUL once anything was appended. */
struct bytes {
    char *data;
    size_t length, capacity;
};

void bytes_append(struct arena *arena, struct bytes *bytes, const void *data, size_t length);

/* A hash table from borrowed names to pointers. Adding may free its arrays, so nobody may read it meanwhile. */
struct name_map {
    struct name_entry {
        const char *name;
        void *value;
    } * entries;     /* in the order of adding */
    uint32_t *slots; /* by hash: an entry's number from 1, or 0 */
    size_t count, capacity;
};

/* Adds the name and returns NULL, or returns what it already stands for. */
void *name_map_add(struct arena *arena, struct name_map *map, const char *name, void *value);
void *name_map_find(const struct name_map *map, const char *name);

#endif
