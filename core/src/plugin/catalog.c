#include "base/text.h"
#include "load/description.h"

#include <hwtree/catalog.h>
#include <stdlib.h>

struct hwt_catalog {
    struct arena arena;
    jmp_buf out_of_memory;
    struct registry registry;
    struct list names;
    struct reader reader;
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
        documents_close(&catalog->reader);
        arena_free(&catalog->reader.scratch);
        registry_close(&catalog->registry);
        arena_free(&catalog->arena);
        free(catalog);
    }
}

const char *hwt_catalog_name(const hwt_catalog *catalog, size_t index)
{
    return list_at(&catalog->names, index);
}

/* A description shows as its base driver would, with the channels that it defines. */
static const hwt_plugin_head *load_description(hwt_catalog *catalog, const char *name, hwt_error *error)
{
    struct reader *reader = &catalog->reader;
    documents_close(reader);
    arena_free(&reader->scratch);
    *reader = (struct reader){.keep = &catalog->arena, .scratch.out_of_memory = &catalog->out_of_memory};
    hwt_setup setup = {.reader = reader, .where.file = name};
    const locale_t before = uselocale(c_locale());
    const struct description *description = description_open(&setup, &catalog->registry, name);
    setup.group = description ? description->root : NULL;
    const hwt_table channels = channels_outline(&setup);
    uselocale(before);
    if (!setup.group || reader->errors) {
        report_deliver(reader, NULL, NULL, error);
        if (error && description && description->is_other) {
            error->status = HWT_NOT_FOUND;
        }
        return NULL;
    }
    const struct plugin *base = registry_load(&catalog->registry, description->base, HWT_KIND_DRIVER);
    if (base->problem) {
        hwt_error_set(error, HWT_BAD_CONFIG, "description '%s': %s", name, base->problem);
        return NULL;
    }
    hwt_driver_def *driver = arena_copy(&catalog->arena, &base->module.descriptor.driver, sizeof *driver);
    driver->summary = description->summary;
    driver->evidence = description->evidence;
    driver->channels = channels.count ? channels : driver->channels;
    return &driver->head;
}

const hwt_plugin_head *hwt_catalog_load(hwt_catalog *catalog, const char *name, hwt_error *error)
{
    if (setjmp(catalog->out_of_memory)) {
        hwt_error_set(error, HWT_NO_MEMORY, "out of memory while loading '%s'", name);
        return NULL;
    }
    if (registry_find_description(&catalog->registry, name)) {
        return load_description(catalog, name, error);
    }
    const struct plugin *plugin = registry_load(&catalog->registry, name, 0);
    if (plugin->problem) {
        hwt_error_set(error, plugin->path ? HWT_BAD_CONFIG : HWT_NOT_FOUND, "%s", plugin->problem);
        return NULL;
    }
    return &plugin->module.descriptor.head;
}
