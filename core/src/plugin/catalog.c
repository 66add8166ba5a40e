#include "plugin/registry.h"

#include <stdlib.h>

struct hwt_catalog {
    struct arena arena;
    jmp_buf out_of_memory;
    struct registry registry;
    struct list names;
};

static bool fill(hwt_catalog *catalog)
{
    catalog->arena.out_of_memory = &catalog->out_of_memory;
    if (setjmp(catalog->out_of_memory)) {
        return false;
    }
    registry_init(&catalog->registry, &catalog->arena, &(hwt_list){0});
    catalog->names = registry_names(&catalog->registry);
    return true;
}

hwt_catalog *hwt_catalog_open(void)
{
    hwt_catalog *catalog = calloc(1, sizeof *catalog);
    if (catalog && !fill(catalog)) {
        hwt_catalog_close(catalog);
        return NULL;
    }
    return catalog;
}

void hwt_catalog_close(hwt_catalog *catalog)
{
    if (catalog) {
        registry_close(&catalog->registry);
        arena_free(&catalog->arena);
        free(catalog);
    }
}

const char *hwt_catalog_name(const hwt_catalog *catalog, size_t index)
{
    return list_at(&catalog->names, index);
}

const hwt_plugin_head *hwt_catalog_load(hwt_catalog *catalog, const char *name, hwt_error *error)
{
    if (setjmp(catalog->out_of_memory)) {
        hwt_error_set(error, HWT_NO_MEMORY, "out of memory while loading '%s'", name);
        return NULL;
    }
    const struct plugin *plugin = registry_load(&catalog->registry, name, 0);
    if (plugin->problem) {
        hwt_error_set(error, plugin->path ? HWT_BAD_CONFIG : HWT_NOT_FOUND, "%s", plugin->problem);
        return NULL;
    }
    return &plugin->module.descriptor.head;
}
