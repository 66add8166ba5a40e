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

void fallbacks_check(struct findings *findings, hwt_tree *tree, const struct naming *naming)
{
    const hwt_channel_info *told = NULL; /* a numbered run shares one */
    const hwt_channel *channel = NULL;
    for (size_t i = 0; (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        const hwt_channel_info *info = hwt_channel_describe(channel);
        struct record_names names;
        if (info->role != HWT_ROLE_DRIVER || info == told || !names_for(naming, channel, &names)) {
            continue;
        }
        told = info;
        if (value_fallback(info)) {
            report_channel(findings, HWT_LOG_WARNING, channel, "%s", value_fallback(info));
        }
        if (strlen(info->unit) > MAX_UNIT) {
            report_channel(findings, HWT_LOG_WARNING, channel, "the unit passes the 15 bytes of EGU, and is cut");
        }
    }
}
