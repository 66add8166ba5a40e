/* A parsed config file, whose nodes know the file and line they came from. */
#ifndef HWT_CONFIG_DOCUMENT_H
#define HWT_CONFIG_DOCUMENT_H

#include "config/report.h"

#include <libconfig.h>

typedef config_setting_t node;

/* The file's top group, valid until documents_close; NULL, and reported, if it cannot be parsed. */
const node *document_open(struct reader *reader, const char *path, struct location named_at);
void documents_close(struct reader *reader);

struct location node_location(const node *at);
/* Follows a path such as "banks.1.size". NULL if absent, or if `group` is NULL. */
const node *node_find(const node *group, const char *path);
/* As node_find, but settles for the deepest node on the path that exists. */
const node *node_nearest(const node *group, const char *path);

static inline size_t node_count(const node *at)
{
    return at && config_setting_is_aggregate(at) ? (size_t)config_setting_length(at) : 0;
}

static inline const node *node_item(const node *at, size_t index)
{
    return config_setting_get_elem(at, (unsigned)index);
}

#endif
