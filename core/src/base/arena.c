#include "base/arena.h"

#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK_SIZE = 64 * 1024 };

struct chunk {
    struct chunk *next;
    max_align_t data[];
};

static char *add_chunk(struct arena *arena, size_t size)
{
    struct chunk *chunk = size < SIZE_MAX / 2 ? calloc(1, sizeof *chunk + size) : NULL;
    if (!chunk) {
        longjmp(*arena->out_of_memory, 1);
    }
    chunk->next = arena->chunks;
    arena->chunks = chunk;
    return (char *)chunk->data;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    if (size > CHUNK_SIZE / 4) {
        return add_chunk(arena, size);
    }
    size = (size / alignof(max_align_t) + (size % alignof(max_align_t) || !size)) * alignof(max_align_t);
    if (size > arena->left) {
        arena->next = add_chunk(arena, CHUNK_SIZE);
        arena->left = CHUNK_SIZE;
    }
    void *memory = arena->next;
    arena->next += size;
    arena->left -= size;
    return memory;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
    return memcpy(arena_alloc(arena, size), bytes, size);
}

char *arena_strdup(struct arena *arena, const char *text)
{
    return arena_copy(arena, text, strlen(text) + 1);
}

char *arena_vprintf(struct arena *arena, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    const int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    const size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, size);
    vsnprintf(text, size, format, args);
    return text;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(arena, format, args);
    va_end(args);
    return text;
}

void arena_free(struct arena *arena)
{
    while (arena->chunks) {
        struct chunk *next = arena->chunks->next;
        free(arena->chunks);
        arena->chunks = next;
    }
    arena->left = 0;
}

static void *grown(struct arena *arena, const void *old, size_t used, size_t size)
{
    void *memory = arena_alloc(arena, size);
    return used ? memcpy(memory, old, used) : memory;
}

void list_add(struct arena *arena, struct list *list, void *item)
{
    if (list->count == list->capacity) {
        const size_t capacity = list->capacity ? list->capacity * 2 : 4;
        list->items = grown(arena, list->items, list->count * sizeof(void *), capacity * sizeof(void *));
        list->capacity = capacity;
    }
    list->items[list->count++] = item;
}

void list_sort(struct list *list, int (*compare)(const void *, const void *))
{
    if (list->count > 1) {
        qsort(list->items, list->count, sizeof(void *), compare);
    }
}

void bytes_append(struct arena *arena, struct bytes *bytes, const void *data, size_t length)
{
    if (bytes->length + length >= bytes->capacity) {
        const size_t capacity = (bytes->length + length) * 2 + 16;
        bytes->data = grown(arena, bytes->data, bytes->length, capacity);
        bytes->capacity = capacity;
    }
    memcpy(bytes->data + bytes->length, data, length);
    bytes->length += length;
    bytes->data[bytes->length] = '\0';
}

static struct name_entry *slot_for(const struct name_map *map, const char *name)
{
    uint64_t hash = 0xCBF29CE484222325U; /* FNV-1a */
    for (const char *c = name; *c; c++) {
        hash = (hash ^ (unsigned char)*c) * 0x100000001B3U;
    }
    size_t at = (size_t)(hash ^ (hash >> 32)) & (map->capacity - 1);
    while (map->entries[at].name && strcmp(map->entries[at].name, name) != 0) {
        at = (at + 1) & (map->capacity - 1);
    }
    return &map->entries[at];
}

void *name_map_add(struct arena *arena, struct name_map *map, const char *name, void *value)
{
    if (map->count * 3 >= map->capacity * 2) {
        struct name_map larger = {.count = map->count, .capacity = map->capacity ? map->capacity * 2 : 16};
        larger.entries = arena_alloc(arena, larger.capacity * sizeof *larger.entries);
        for (size_t i = 0; i < map->capacity; i++) {
            if (map->entries[i].name) {
                *slot_for(&larger, map->entries[i].name) = map->entries[i];
            }
        }
        *map = larger;
    }
    struct name_entry *slot = slot_for(map, name);
    if (slot->name) {
        return slot->value;
    }
    *slot = (struct name_entry){name, value};
    map->count++;
    return NULL;
}

void *name_map_find(const struct name_map *map, const char *name)
{
    return map->capacity ? slot_for(map, name)->value : NULL;
}
