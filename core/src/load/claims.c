/* What devices occupy on their buses, and where that overlaps. */
#include "load/draft.h"

#include <string.h>

struct placed_claim {
    const hwt_claim *claim;
    const hwt_device *device;
    struct location where;
    size_t sequence;
};

void hwt_setup_claim(hwt_setup *setup, const char *key, const char *space, uint64_t first, uint64_t last,
                     const char *format, ...)
{
    struct arena *keep = &setup->tree->arena;
    struct arena *scratch = &setup->reader->scratch;
    struct draft *draft = setup->draft;
    va_list args;
    va_start(args, format);
    const char *text = arena_vprintf(keep, format, args);
    va_end(args);
    hwt_claim *claim = arena_alloc(keep, sizeof *claim);
    *claim = (hwt_claim){arena_strdup(keep, space), first, last, text};
    list_add(keep, &draft->device->claims, claim);

    const struct placed_claim placed = {claim, draft->device, node_location(node_nearest(setup->group, key)),
                                        draft->claims->count};
    list_add(scratch, draft->claims, arena_copy(scratch, &placed, sizeof placed));
}

static int compare_spaces(const struct placed_claim *a, const struct placed_claim *b)
{
    if (a->device->port != b->device->port) {
        return (uintptr_t)a->device->port < (uintptr_t)b->device->port ? -1 : 1;
    }
    return strcmp(a->claim->space, b->claim->space);
}

static int by_address(const void *left, const void *right)
{
    const struct placed_claim *a = *(void *const *)left;
    const struct placed_claim *b = *(void *const *)right;
    const int spaces = compare_spaces(a, b);
    if (spaces) {
        return spaces;
    }
    if (a->claim->first != b->claim->first) {
        return a->claim->first < b->claim->first ? -1 : 1;
    }
    return a->sequence < b->sequence ? -1 : 1;
}

static void report_conflict(struct reader *reader, const struct placed_claim *a, const struct placed_claim *b)
{
    const struct placed_claim *earlier = a->sequence < b->sequence ? a : b;
    const struct placed_claim *later = earlier == a ? b : a;
    report(reader, HWT_LOG_ERROR, later->where, "device '%s': %s overlaps %s of device '%s' (%s:%u) on bridge '%s'",
           later->device->info.name, later->claim->text, earlier->claim->text, earlier->device->info.name,
           earlier->where.file, earlier->where.line, later->device->parent->info.name);
}

/* Sweeps each space upwards, keeping the claim that reaches furthest. So every claim in a conflict is
 * named, in no more messages than there are claims. */
void claims_check(struct reader *reader, struct list *claims)
{
    list_sort(claims, by_address);
    const struct placed_claim *furthest = NULL;
    for (size_t i = 0; i < claims->count; i++) {
        const struct placed_claim *next = claims->items[i];
        if (furthest && compare_spaces(furthest, next) != 0) {
            furthest = NULL;
        }
        if (furthest && next->claim->first <= furthest->claim->last) {
            report_conflict(reader, furthest, next);
        }
        if (!furthest || next->claim->last > furthest->claim->last) {
            furthest = next;
        }
    }
}
