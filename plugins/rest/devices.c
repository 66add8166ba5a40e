/* The routes for the tree and its devices. */
#include "encode.h"
#include "server.h"

#include <string.h>

/* From lines of "TIME STATE" or "TIME STATE: REASON". */
static json_t *encode_history(const char *text)
{
    json_t *history = json_array();
    while (*text) {
        const size_t time = strcspn(text, " ");
        const char *state = text + time + 1;
        const char *after = state + strcspn(state, ":\n");
        const char *reason = *after == ':' ? after + 2 : after;
        const size_t length = strcspn(reason, "\n");
        json_array_append_new(history, json_pack("{s:s%, s:s%, s:s%}", "time", text, time, "state", state,
                                                 (size_t)(after - state), "reason", reason, length));
        text = reason + length + (reason[length] != '\0');
    }
    return history;
}

/* Sorts the device's own `sys` channels: text is identity, and numbers are statistics. */
static void add_system_channel(json_t *json, hwt_channel *channel, const char *name)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    hwt_sample sample;
    if (info->is_event || hwt_read(channel, NULL, &sample, NULL) != HWT_OK) {
        return;
    }
    json_t *home = info->writable || strcmp(name, "reason") == 0 || strcmp(name, "history") == 0
                       ? json
                       : json_object_get(json, info->type == HWT_STRING ? "identity" : "statistics");
    json_object_set_new(home, name,
                        strcmp(name, "history") == 0 ? encode_history(sample.value.s)
                                                     : encode_value(channel, sample.value));
    hwt_sample_release(&sample);
}

static void add_system(json_t *json, const hwt_device *device, bool in_full)
{
    const size_t prefix = strlen(hwt_device_describe(device)->name);
    if (in_full) {
        json_object_set_new(json, "identity", json_object());
        json_object_set_new(json, "statistics", json_object());
    }
    hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_device_channel(device, i)) != NULL; i++) {
        const char *name = hwt_channel_name(channel) + prefix;
        if (in_full ? strncmp(name, ".sys.", 5) == 0 : strcmp(name, ".sys.reason") == 0) {
            add_system_channel(json, channel, name + 5);
        }
    }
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
