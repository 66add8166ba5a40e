/* Finds plugins by name, and keeps each open once for its owner. */
#ifndef HWT_PLUGIN_REGISTRY_H
#define HWT_PLUGIN_REGISTRY_H

#include "base/arena.h"
#include "plugin/module.h"

struct plugin {
    struct module module;
    const char *path;    /* NULL if no file was found */
    const char *problem; /* NULL if it loaded; otherwise the cause and the folders searched */
    bool keep;           /* of an init plugin: stay open after the check */
};

struct registry {
    struct arena *arena;
    struct list folders;
    struct list plugins;
    struct name_map by_name;
};

/* Searches `first_folders`, then HWTREE_PLUGIN_PATH, then the folder beside the library. */
void registry_init(struct registry *registry, struct arena *arena, const hwt_list *first_folders);
void registry_close(struct registry *registry);

/* Loads NAME.so, which must be of `kind` unless that is 0. Failures are remembered too. */
struct plugin *registry_load(struct registry *registry, const char *name, hwt_plugin_kind kind);
/* The `ops` of a service; or NULL, and the cause in `problem`. */
const void *registry_load_service(struct registry *registry, const char *name, const char **problem);
/* The path of NAME.cfg; NULL if there is none, or there is a NAME.so. */
const char *registry_find_description(const struct registry *registry, const char *name);
/* `name` in lower case if only that has a file, and else `name`, which may be NULL. */
const char *registry_spelling(const struct registry *registry, const char *name);
/* The sorted names of all plugins but models, and of all .cfg files. */
struct list registry_names(struct registry *registry);

#endif
