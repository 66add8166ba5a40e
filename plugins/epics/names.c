#include "records.h"

#include <stdio.h>
#include <string.h>

static const char readback_suffix[] = "_RBV";

static size_t room_for(const hwt_channel *channel)
{
    return MAX_RECORD_NAME - (hwt_channel_describe(channel)->writable ? strlen(readback_suffix) : 0);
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

enum naming_result names_for(const struct naming *naming, const hwt_channel *channel, struct record_names *names)
{
    const char *alias = hwt_channel_alias(channel);
    *names = (struct record_names){0};
    if (hwt_channel_describe(channel)->type == HWT_ARRAY) {
        return LEFT_OUT;
    }
    for (size_t i = 0; i < naming->exclude.count; i++) {
        if (hwt_channel_matches(channel, ((const char *const *)naming->exclude.items)[i])) {
            return LEFT_OUT;
        }
    }
    const bool fits = join(names->name, naming->prefix, hwt_channel_name(channel), room_for(channel));
    if (alias && !join(fits ? names->alias : names->name, naming->prefix, alias, room_for(channel))) {
        return ALIAS_TOO_LONG;
    }
    return fits || alias ? NAMED : NAME_TOO_LONG;
}

/* Channel names are unique and hold no colon, so two records can only meet at the suffix. */
static void check_suffix(hwt_setup *setup, hwt_tree *tree, const struct naming *naming, const hwt_channel *channel,
                         const char *name)
{
    const char *suffix = name && strlen(name) > 4 ? name + strlen(name) - 4 : "";
    if (strcmp(suffix, readback_suffix) != 0) {
        return;
    }
    char stem[MAX_RECORD_NAME + 1];
    struct record_names names;
    snprintf(stem, sizeof stem, "%.*s", (int)(suffix - name), name);
    const hwt_channel *other = hwt_channel_find(tree, stem, NULL);
    if (other && hwt_channel_describe(other)->writable && names_for(naming, other, &names) == NAMED) {
        hwt_setup_report_channel(setup, HWT_LOG_ERROR, channel,
                                 "'%s' is also the name of the readback record of %s; rename one of them", name,
                                 hwt_channel_name(other));
    }
}

void names_check(hwt_setup *setup, hwt_tree *tree, const struct naming *naming)
{
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+:;[]<>{}";
    const char *prefix = naming->prefix;
    if (prefix[strspn(prefix, allowed)] || (*prefix && strchr("-+[{", *prefix))) {
        hwt_setup_error(setup, "prefix", "'prefix' may hold letters, digits and _-+:;[]<>{}, and not begin with -+[{");
        return;
    }
    const hwt_device *told[2] = {NULL, NULL};
    hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        const hwt_role role = hwt_channel_describe(channel)->role;
        const bool matters = role == HWT_ROLE_DRIVER || role == HWT_ROLE_STATE;
        struct record_names names;
        const enum naming_result result = names_for(naming, channel, &names);
        if (result == NAMED) {
            check_suffix(setup, tree, naming, channel, hwt_channel_name(channel));
            check_suffix(setup, tree, naming, channel, hwt_channel_alias(channel));
        } else if (result != LEFT_OUT && told[matters] != hwt_channel_device(channel)) {
            told[matters] = hwt_channel_device(channel);
            hwt_setup_report_channel(setup, matters ? HWT_LOG_ERROR : HWT_LOG_WARNING, channel,
                                     "with the prefix '%s'%s, its %s passes the %d characters of a record name; "
                                     "shorten the prefix or the name, give it a short alias, or list it in 'exclude'",
                                     prefix, room_for(channel) < MAX_RECORD_NAME ? " and _RBV" : "",
                                     result == ALIAS_TOO_LONG ? "alias" : "name", MAX_RECORD_NAME);
        }
    }
}
