#include "records/names.h"

#include <stdio.h>
#include <string.h>

static const char readback_suffix[] = "_RBV";

enum naming_result { NAMED, LEFT_OUT, NAME_TOO_LONG, ALIAS_TOO_LONG };

const char *input_suffix(const hwt_channel *channel)
{
    return hwt_channel_describe(channel)->writable ? readback_suffix : "";
}

static size_t longest_name(const hwt_channel *channel)
{
    return MAX_RECORD_NAME - strlen(input_suffix(channel));
}

static bool join(char out[MAX_RECORD_NAME + 1], const char *prefix, const char *name, size_t room)
{
    if (strlen(prefix) + strlen(name) > room) {
        return false;
    }
    stpcpy(stpcpy(out, prefix), name);
    for (char *dot = strchr(out, '.'); dot; dot = strchr(dot, '.')) {
        *dot = ':';
    }
    return true;
}

bool channel_is_among(const hwt_channel *channel, const hwt_list *globs)
{
    for (size_t i = 0; i < globs->count; i++) {
        if (hwt_channel_matches(channel, ((const char *const *)globs->items)[i])) {
            return true;
        }
    }
    return false;
}

bool device_is_within(const hwt_device *device, const hwt_device *top)
{
    while (device && device != top) {
        device = hwt_device_describe(device)->parent;
    }
    return device == top;
}

hwt_channel *device_channel(const hwt_tree *tree, const hwt_device *device, const char *name)
{
    char full[128];
    snprintf(full, sizeof full, "%s.%s", hwt_device_describe(device)->name, name);
    return hwt_channel_find(tree, full, NULL);
}

static enum naming_result try_names(const struct naming *naming, const hwt_channel *channel, struct record_names *names)
{
    const char *alias = hwt_channel_alias(channel);
    *names = (struct record_names){0};
    if ((naming->include.count && !channel_is_among(channel, &naming->include)) ||
        channel_is_among(channel, &naming->exclude)) {
        return LEFT_OUT;
    }
    const bool fits = join(names->name, naming->prefix, hwt_channel_name(channel), longest_name(channel));
    if (alias && !join(fits ? names->alias : names->name, naming->prefix, alias, longest_name(channel))) {
        return ALIAS_TOO_LONG;
    }
    return fits || alias ? NAMED : NAME_TOO_LONG;
}

bool names_for(const struct naming *naming, const hwt_channel *channel, struct record_names *names)
{
    return try_names(naming, channel, names) == NAMED;
}

void globs_check(struct findings *findings, hwt_tree *tree, const char *key, const hwt_list *globs)
{
    for (size_t g = 0; g < globs->count; g++) {
        const char *glob = ((const char *const *)globs->items)[g];
        const hwt_channel *channel = NULL;
        for (size_t i = 0; (channel = hwt_tree_channel(tree, i)) != NULL && !hwt_channel_matches(channel, glob);) {
            i++;
        }
        /* A config serves with and without the models. */
        if (!channel && !strstr(glob, "sim.")) {
            report_key(findings, HWT_LOG_WARNING, key, "'%s' fits no channel", glob);
        }
    }
}

/* Channel names are unique and hold no colon, so two records can only meet at the suffix. */
static void check_suffix(struct findings *findings, hwt_tree *tree, const struct naming *naming,
                         const hwt_channel *channel, const char *name)
{
    const char *suffix = name && strlen(name) > 4 ? name + strlen(name) - 4 : "";
    if (strcmp(suffix, readback_suffix) != 0) {
        return;
    }
    char stem[MAX_RECORD_NAME + 1];
    struct record_names names;
    snprintf(stem, sizeof stem, "%.*s", (int)(suffix - name), name);
    const hwt_channel *other = hwt_channel_find(tree, stem, NULL);
    if (other && hwt_channel_describe(other)->writable && names_for(naming, other, &names)) {
        report_channel(findings, HWT_LOG_ERROR, channel,
                       "'%s' is also the name of the readback record of %s; rename one of them", name,
                       hwt_channel_name(other));
    }
}

void names_check(struct findings *findings, hwt_tree *tree, const struct naming *naming)
{
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+:;[]<>{}";
    const char *prefix = naming->prefix;
    if (prefix[strspn(prefix, allowed)] || (*prefix && strchr("-+[{", *prefix))) {
        report_key(findings, HWT_LOG_ERROR, "prefix",
                   "'prefix' may hold letters, digits and _-+:;[]<>{}, and not begin with -+[{");
        return;
    }
    globs_check(findings, tree, "include", &naming->include);
    globs_check(findings, tree, "exclude", &naming->exclude);
    const hwt_device *told[2] = {NULL, NULL};
    hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        const hwt_role role = hwt_channel_describe(channel)->role;
        const bool matters = role == HWT_ROLE_DRIVER || role == HWT_ROLE_STATE;
        struct record_names names;
        const enum naming_result result = try_names(naming, channel, &names);
        if (result == NAMED) {
            check_suffix(findings, tree, naming, channel, hwt_channel_name(channel));
            check_suffix(findings, tree, naming, channel, hwt_channel_alias(channel));
        } else if (result != LEFT_OUT && told[matters] != hwt_channel_device(channel)) {
            told[matters] = hwt_channel_device(channel);
            report_channel(findings, matters ? HWT_LOG_ERROR : HWT_LOG_WARNING, channel,
                           "with the prefix '%s'%s, its %s passes the %d characters of a record name; "
                           "shorten the prefix or the name, give it a short alias, or list it in 'exclude'",
                           prefix, *input_suffix(channel) ? " and _RBV" : "",
                           result == ALIAS_TOO_LONG ? "alias" : "name", MAX_RECORD_NAME);
        }
    }
}
