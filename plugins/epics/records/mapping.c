#include "records/mapping.h"

#include <math.h>
#include <string.h>

size_t longest_label(const hwt_channel_info *info)
{
    size_t longest = 0;
    for (size_t i = 0; i < info->label_count; i++) {
        longest = strlen(info->labels[i]) > longest ? strlen(info->labels[i]) : longest;
    }
    return longest;
}

enum family family_for(const hwt_channel_info *info)
{
    switch (info->type) {
    case HWT_FLOAT:
        return ANALOG;
    case HWT_BOOL:
        return BINARY;
    case HWT_ENUM:
        return info->label_count <= MAX_LABELS && longest_label(info) <= MAX_LABEL ? MULTI_BIT : LONG_STRING;
    case HWT_STRING:
        return info->length < MAX_STRING ? STRING : info->length < MAX_LONG_STRING ? LONG_STRING : ARRAY;
    case HWT_ARRAY:
        return ARRAY;
    default:
        return info->span_min >= INT32_MIN && info->span_max <= INT32_MAX ? LONG : INT64;
    }
}

dbfType ftvl_for(const hwt_channel_info *info)
{
    /* Channel Access has no signed byte: it would show -1 as 255. */
    const hwt_element element = info->type == HWT_STRING    ? HWT_INT8
                                : info->element == HWT_INT8 ? HWT_INT16
                                                            : info->element;
    dbfType type = DBF_CHAR;
    while (element_of(type) != element) {
        type++;
    }
    return type;
}

size_t room_for(const hwt_channel_info *info, enum family family, bool is_output)
{
    /* A record cuts a put that is too long. With one to spare, what is left is still too long for the channel. */
    if (info->type == HWT_ARRAY) {
        return info->length + is_output;
    }
    const size_t room = (info->type == HWT_STRING ? info->length : longest_label(info)) + 2;
    return family == LONG_STRING && room > MAX_LONG_STRING ? MAX_LONG_STRING + 1 : room;
}

bool family_holds(enum family family, double number)
{
    return family == LONG    ? number >= INT32_MIN && number <= INT32_MAX
           : family == INT64 ? fabs(number) < 0x1p63
                             : isfinite(number);
}

size_t utf8_prefix(const char *text, size_t most)
{
    size_t length = strnlen(text, most);
    while (length > 0 && (text[length] & 0xC0) == 0x80) {
        length--;
    }
    return length;
}

static struct property text_property(const char *field, enum property_kind kind, const char *text, size_t most)
{
    struct property property = {.field = field, .kind = kind, .is_text = true};
    memcpy(property.text, text, utf8_prefix(text, most));
    return property;
}

/* Both or neither: the other one, left at zero, would pass for a limit too. */
static void limit_properties(const hwt_channel_info *info, enum family family, struct property out[2])
{
    const bool is_whole = family == LONG || family == INT64;
    const double low = is_whole ? ceil(info->min) : info->min;
    const double high = is_whole ? floor(info->max) : info->max;
    const bool has_both = family_holds(family, low) && family_holds(family, high);
    out[0] = (struct property){"LOPR", PROPERTY_LIMIT, .number = has_both ? low : 0};
    out[1] = (struct property){"HOPR", PROPERTY_LIMIT, .number = has_both ? high : 0};
}

static const char *label_of(const hwt_channel_info *info, size_t index)
{
    if (info->type == HWT_BOOL && !info->labels) {
        return index == 0 ? "false" : index == 1 ? "true" : "";
    }
    return index < info->label_count ? info->labels[index] : "";
}

size_t properties_of(const hwt_channel_info *info, enum family family, struct property out[MAX_PROPERTIES])
{
    static const char *const label_fields[MAX_LABELS] = {"ZRST", "ONST", "TWST", "THST", "FRST", "FVST",
                                                         "SXST", "SVST", "EIST", "NIST", "TEST", "ELST",
                                                         "TVST", "TTST", "FTST", "FFST"};
    size_t count = 0;
    out[count++] = text_property("DESC", PROPERTY_DESCRIPTION, info->description, MAX_DESCRIPTION);
    if (family == BINARY) {
        out[count++] = text_property("ZNAM", PROPERTY_LABEL, label_of(info, 0), MAX_LABEL);
        out[count++] = text_property("ONAM", PROPERTY_LABEL, label_of(info, 1), MAX_LABEL);
    }
    for (size_t i = 0; family == MULTI_BIT && i < MAX_LABELS; i++) {
        out[count++] = text_property(label_fields[i], PROPERTY_LABEL, label_of(info, i), MAX_LABEL);
    }
    if (family == ANALOG || family == ARRAY) {
        out[count++] = (struct property){"PREC", PROPERTY_SCALE, .number = info->precision};
    }
    /* Limits go to HOPR and LOPR only: DRVH and DRVL would clamp a value that must be refused. */
    if (family == ANALOG || family == LONG || family == INT64 || family == ARRAY) {
        out[count++] = text_property("EGU", PROPERTY_SCALE, info->unit, MAX_UNIT);
        limit_properties(info, family, &out[count]);
        count += 2;
    }
    return count;
}
