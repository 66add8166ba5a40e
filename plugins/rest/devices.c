/* The routes for the tree and its devices. */
#include "encode.h"
#include "server.h"

#include <string.h>

/* Adds the `sys` channels: the reason by itself, other text as identity, and numbers as statistics. */
static void add_system(json_t *json, const hwt_device *device, bool in_full)
{
    const size_t prefix = strlen(hwt_device_describe(device)->name) + strlen(".sys.");
    json_t *identity = json_object();
    json_t *statistics = json_object();
    hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_device_channel(device, i)) != NULL; i++) {
        const hwt_channel_info *info = hwt_channel_describe(channel);
        const char *name = hwt_channel_name(channel);
        if (info->role != HWT_ROLE_SYSTEM || info->writable || info->is_event ||
            strncmp(name + prefix - 5, ".sys.", 5) != 0) {
            continue;
        }
        const bool is_text = info->type == HWT_STRING;
        const bool stands_alone = strcmp(name + prefix, "reason") == 0 || strcmp(name + prefix, "history") == 0;
        if (in_full || strcmp(name + prefix, "reason") == 0) {
            hwt_sample sample;
            hwt_get(channel, &sample);
            json_object_set_new(stands_alone ? json
                                : is_text    ? identity
                                             : statistics,
                                name + prefix, encode_value(channel, sample.value));
            hwt_sample_release(&sample);
        }
    }
    if (in_full) {
        json_object_set(json, "identity", identity);
        json_object_set(json, "statistics", statistics);
    }
    json_decref(identity);
    json_decref(statistics);
}

static json_t *encode_device(const hwt_device *device, bool in_full)
{
    const hwt_device_info *info = hwt_device_describe(device);
    json_t *claims = json_array();
    for (size_t i = 0; hwt_device_claim(device, i); i++) {
        json_array_append_new(claims, encode_text(hwt_device_claim(device, i)->text));
    }
    json_t *json =
        json_pack("{s:s, s:s, s:s, s:o, s:s?, s:s?, s:i, s:o}", "name", info->name, "driver", info->driver, "state",
                  hwt_state_name(hwt_device_state(device)), "description", encode_text(info->description), "parent",
                  info->parent ? hwt_device_describe(info->parent)->name : NULL, "bus", info->bus, "port", info->port,
                  "claims", claims);
    add_system(json, device, in_full);
    return json;
}

static json_t *encode_branch(const hwt_device *device)
{
    json_t *json = encode_device(device, false);
    json_t *children = json_array();
    for (size_t i = 0; hwt_device_child(device, i); i++) {
        json_array_append_new(children, encode_branch(hwt_device_child(device, i)));
    }
    json_object_set_new(json, "devices", children);
    return json;
}

static enum MHD_Result reply_devices(struct exchange *exchange, bool nested)
{
    hwt_tree *tree = exchange->server->tree;
    json_t *devices = json_array();
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        if ((!nested || !hwt_device_describe(device)->parent) &&
            json_array_append_new(devices, nested ? encode_branch(device) : encode_device(device, false)) != 0) {
            json_decref(devices);
            return MHD_NO;
        }
    }
    return reply_json(exchange, json_pack("{s:b, s:o}", "simulated", hwt_tree_is_simulated(tree), "devices", devices));
}

enum MHD_Result serve_tree(struct exchange *exchange)
{
    return reply_devices(exchange, true);
}

enum MHD_Result serve_devices(struct exchange *exchange)
{
    return reply_devices(exchange, false);
}

enum MHD_Result serve_device(struct exchange *exchange)
{
    const hwt_device *device = hwt_device_find(exchange->server->tree, exchange->name, &exchange->error);
    return device ? reply_json(exchange, encode_device(device, true)) : reply_error(exchange, &exchange->error);
}
