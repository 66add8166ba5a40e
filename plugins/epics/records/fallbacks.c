/* Warnings where EPICS is too narrow for a channel. */
#include "records/mapping.h"
#include "records/names.h"

#include <string.h>

static bool may_pass_a_double(const hwt_channel_info *info)
{
    const bool is_wide = info->type == HWT_ARRAY ? info->element == HWT_INT64 || info->element == HWT_UINT64
                                                 : info->type == HWT_INT || info->type == HWT_UINT;
    const bool is_signed = info->type == HWT_INT || info->element == HWT_INT64;
    return is_wide && (info->max > (double)EXACT_IN_A_DOUBLE || (is_signed && info->min < -(double)EXACT_IN_A_DOUBLE));
}

static const char *value_fallback(const hwt_channel_info *info)
{
    if (may_pass_a_double(info)) {
        return info->type == HWT_UINT && info->max >= 0x1p63
                   ? "a 64-bit integer is exact over pvAccess only, and invalid from 2^63; state its 'bits' or limits"
                   : "a 64-bit integer is exact over pvAccess only; state its 'bits' or limits if it is smaller";
    }
    if (info->type == HWT_ENUM && family_for(info) != MULTI_BIT) {
        return info->label_count > MAX_LABELS ? "it has more than 16 labels, so its records hold the label as a string"
                                              : "a label passes 25 bytes, so its records hold the label as a string";
    }
    if (info->type == HWT_BOOL && longest_label(info) > MAX_LABEL) {
        return "a label passes 25 bytes, and is cut";
    }
    if (info->type == HWT_STRING && info->length > MAX_STRING) {
        return family_for(info) == ARRAY
                   ? "a string this long is served as an array of characters"
                   : "the string may pass 39 bytes, which Channel Access carries only under the name NAME.VAL$";
    }
    return NULL;
}

static const char *unit_fallback(const hwt_channel_info *info)
{
    return strlen(info->unit) > MAX_UNIT ? "the unit passes the 15 bytes of EGU, and is cut" : NULL;
}

/* The channels of one device that have the same fallback. */
struct tally {
    const char *text;
    const hwt_channel *first;
    size_t count;
};

enum { MOST_TEXTS = 16 }; /* more than the two functions above have */

static void add_to_tally(struct tally tallies[MOST_TEXTS], const char *text, const hwt_channel *channel)
{
    for (struct tally *tally = tallies; text && tally < tallies + MOST_TEXTS; tally++) {
        if (!tally->text || tally->text == text) {
            *tally = (struct tally){text, tally->first ? tally->first : channel, tally->count + 1};
            return;
        }
    }
}

static void check_device(struct findings *findings, const hwt_device *device, const struct naming *naming)
{
    struct tally tallies[MOST_TEXTS] = {{0}};
    const hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_device_channel(device, i)) != NULL; i++) {
        const hwt_channel_info *info = hwt_channel_describe(channel);
        struct record_names names;
        if (info->role == HWT_ROLE_DRIVER && names_for(naming, channel, &names)) {
            add_to_tally(tallies, value_fallback(info), channel);
            add_to_tally(tallies, unit_fallback(info), channel);
        }
    }
    for (const struct tally *tally = tallies; tally < tallies + MOST_TEXTS && tally->text; tally++) {
        char others[64] = "";
        if (tally->count > 1) {
            snprintf(others, sizeof others, " (likewise %zu more of this device)", tally->count - 1);
        }
        report_channel(findings, HWT_LOG_WARNING, tally->first, "%s%s", tally->text, others);
    }
}

void fallbacks_check(struct findings *findings, hwt_tree *tree, const struct naming *naming)
{
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(tree, i)) != NULL; i++) {
        check_device(findings, device, naming);
    }
}
