/* Finding and describing devices and channels. */
#include "base/text.h"
#include "channel/channel.h"
#include "channel/system.h"
#include "tree.h"

hwt_device *hwt_tree_device(const hwt_tree *tree, size_t index)
{
    return list_at(&tree->devices, index);
}

void tree_begin_browsing(const hwt_tree *tree)
{
    if (tree->can_grow) {
        pthread_rwlock_rdlock((pthread_rwlock_t *)&tree->growth_lock);
    }
}

void tree_end_browsing(const hwt_tree *tree)
{
    if (tree->can_grow) {
        pthread_rwlock_unlock((pthread_rwlock_t *)&tree->growth_lock);
    }
}

static hwt_channel *channel_at(const hwt_tree *tree, const struct list *channels, size_t index)
{
    tree_begin_browsing(tree);
    hwt_channel *channel = list_at(channels, index);
    tree_end_browsing(tree);
    return channel;
}

hwt_channel *hwt_tree_channel(const hwt_tree *tree, size_t index)
{
    return channel_at(tree, &tree->channels, index);
}

static void *find(const struct name_map *names, const char *name, const char *what, hwt_error *error)
{
    void *found = name_map_find(names, name);
    if (!found && error) {
        /* A client can ask for anything, so the search for a hint is bounded. */
        enum { MOST_COMPARED = 1 << 16 };
        struct nearest nearest = {.wanted = name};
        for (size_t i = 0; i < names->capacity && i < MOST_COMPARED; i++) {
            if (names->entries[i].name) {
                nearest_offer(&nearest, names->entries[i].name);
            }
        }
        hwt_error_set(error, HWT_NOT_FOUND, "no %s is named '%.200s'%s", what, name, nearest.hint);
    }
    return found;
}

hwt_device *hwt_device_find(const hwt_tree *tree, const char *name, hwt_error *error)
{
    return find(&tree->device_names, name, "device", error);
}

hwt_channel *hwt_channel_find(const hwt_tree *tree, const char *name, hwt_error *error)
{
    tree_begin_browsing(tree);
    hwt_channel *channel = find(&tree->channel_names, name, "channel", error);
    tree_end_browsing(tree);
    return channel;
}

const hwt_device_info *hwt_device_describe(const hwt_device *device)
{
    return &device->info;
}

hwt_device *hwt_device_child(const hwt_device *device, size_t index)
{
    return list_at(&device->children, index);
}

hwt_channel *hwt_device_channel(const hwt_device *device, size_t index)
{
    return channel_at(device->tree, &device->channels, index);
}

const hwt_claim *hwt_device_claim(const hwt_device *device, size_t index)
{
    return list_at(&device->claims, index);
}

hwt_state hwt_device_state(const hwt_device *device)
{
    return (hwt_state)atomic_load(&system_channel(device, SYS_STATE)->bits);
}

const char *hwt_channel_name(const hwt_channel *channel)
{
    return channel->name;
}

const char *hwt_channel_alias(const hwt_channel *channel)
{
    return channel->kind->alias;
}

hwt_device *hwt_channel_device(const hwt_channel *channel)
{
    return channel->device;
}

const hwt_channel_info *hwt_channel_describe(const hwt_channel *channel)
{
    return &channel->kind->info;
}

bool hwt_channel_matches(const hwt_channel *channel, const char *glob)
{
    return glob_matches(glob, channel->name) || (channel->kind->alias && glob_matches(glob, channel->kind->alias));
}
