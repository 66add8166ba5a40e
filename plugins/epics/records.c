#include "records.h"

#include <dbAccess.h>
#include <dbStaticLib.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_LABELS = 16, MAX_LABEL = 25, MAX_UNIT = 15, MAX_DESCRIPTION = 40, MAX_TEXT_SIZE = 0x7FFF };
enum family { ANALOG, BINARY, MULTI_BIT, LONG, INT64, TEXT };

static const char *const type_names[][2] = {
    [ANALOG] = {"ai", "ao"},        [BINARY] = {"bi", "bo"},           [MULTI_BIT] = {"mbbi", "mbbo"},
    [LONG] = {"longin", "longout"}, [INT64] = {"int64in", "int64out"}, [TEXT] = {"lsi", "lso"},
};

struct builder {
    DBENTRY entry;
    const char *failed_field;
};

static size_t longest_label(const hwt_channel_info *info)
{
    size_t longest = 0;
    for (size_t i = 0; i < info->label_count; i++) {
        longest = strlen(info->labels[i]) > longest ? strlen(info->labels[i]) : longest;
    }
    return longest;
}

static enum family family_of(const hwt_channel_info *info)
{
    switch (info->type) {
    case HWT_FLOAT:
        return ANALOG;
    case HWT_BOOL:
        return BINARY;
    case HWT_ENUM:
        return info->label_count <= MAX_LABELS && longest_label(info) <= MAX_LABEL ? MULTI_BIT : TEXT;
    case HWT_STRING:
        return TEXT;
    default:
        return info->bits && info->bits <= (info->type == HWT_INT ? 32 : 31) ? LONG : INT64;
    }
}

static void put(struct builder *builder, const char *field, const char *text)
{
    if (dbFindField(&builder->entry, field) != 0 || dbPutString(&builder->entry, text) != 0) {
        builder->failed_field = field;
    }
}

/* Cuts between characters. */
static void put_cut(struct builder *builder, const char *field, const char *text, size_t most)
{
    char cut[MAX_DESCRIPTION + 1];
    size_t length = strnlen(text, most);
    while (length > 0 && (text[length] & 0xC0) == 0x80) {
        length--;
    }
    snprintf(cut, sizeof cut, "%.*s", (int)length, text);
    put(builder, field, cut);
}

static bool put_number(struct builder *builder, const char *field, double number, enum family family)
{
    char text[40];
    const bool fits = family == ANALOG ? isfinite(number) : fabs(number) < (family == LONG ? 0x1p31 : 0x1p63);
    if (fits) {
        snprintf(text, sizeof text, family == ANALOG ? "%.17g" : "%.0f", number);
        put(builder, field, text);
    }
    return fits;
}

static void put_alarm_limits(struct builder *builder, const hwt_channel_info *info)
{
    const struct {
        const char *field, *severity_field, *severity;
        double limit;
    } limits[] = {{"LOLO", "LLSV", "MAJOR", info->lolo},
                  {"LOW", "LSV", "MINOR", info->low},
                  {"HIGH", "HSV", "MINOR", info->high},
                  {"HIHI", "HHSV", "MAJOR", info->hihi}};
    for (size_t i = 0; i < HWT_COUNT(limits); i++) {
        if (put_number(builder, limits[i].field, limits[i].limit, ANALOG)) {
            put(builder, limits[i].severity_field, limits[i].severity);
        }
    }
}

/* Limits go to HOPR and LOPR only: DRVH and DRVL would clamp a value that must be refused. */
static void put_numeric_fields(struct builder *builder, const hwt_channel_info *info, enum family family,
                               bool is_output)
{
    put_cut(builder, "EGU", info->unit, MAX_UNIT);
    put_number(builder, "LOPR", info->min, family);
    put_number(builder, "HOPR", info->max, family);
    if (family == ANALOG) {
        put_number(builder, "PREC", info->precision, LONG);
    }
    if (family == ANALOG && !is_output) {
        put_alarm_limits(builder, info);
    }
}

static void put_type_fields(struct builder *builder, const hwt_channel_info *info, enum family family, bool is_output)
{
    static const char *const label_fields[MAX_LABELS] = {"ZRST", "ONST", "TWST", "THST", "FRST", "FVST",
                                                         "SXST", "SVST", "EIST", "NIST", "TEST", "ELST",
                                                         "TVST", "TTST", "FTST", "FFST"};
    if (family == BINARY) {
        put_cut(builder, "ZNAM", info->labels ? info->labels[0] : "false", MAX_LABEL);
        put_cut(builder, "ONAM", info->labels ? info->labels[1] : "true", MAX_LABEL);
    } else if (family == MULTI_BIT) {
        for (size_t i = 0; i < info->label_count; i++) {
            put(builder, label_fields[i], info->labels[i]);
        }
    } else if (family == TEXT) {
        /* One spare byte, so that a put which the record cut is still too long for the channel. */
        const size_t size = (info->type == HWT_STRING ? info->length : longest_label(info)) + 2;
        put_number(builder, "SIZV", size < MAX_TEXT_SIZE ? (double)size : MAX_TEXT_SIZE, LONG);
        put(builder, "MPST", info->is_event ? "Always" : "On Change");
    } else {
        put_numeric_fields(builder, info, family, is_output);
    }
}

static hwt_status create(const hwt_channel *channel, const struct record_names *names, bool is_output, hwt_error *error)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    const enum family family = family_of(info);
    const char *suffix = info->writable && !is_output ? "_RBV" : "";
    char name[MAX_RECORD_NAME + 8];
    char text[2 * MAX_RECORD_NAME];
    struct builder builder = {.failed_field = NULL};
    snprintf(name, sizeof name, "%s%s", names->name, suffix);
    dbInitEntry(pdbbase, &builder.entry);
    if (dbFindRecordType(&builder.entry, type_names[family][is_output]) != 0 ||
        dbCreateRecord(&builder.entry, name) != 0) {
        dbFinishEntry(&builder.entry);
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot create the record %s", name);
    }
    snprintf(text, sizeof text, "@%s",
             hwt_channel_alias(channel) ? hwt_channel_alias(channel) : hwt_channel_name(channel));
    put(&builder, "DTYP", "hwtree");
    put(&builder, is_output ? "OUT" : "INP", text);
    put(&builder, "SCAN", is_output ? "Passive" : "I/O Intr");
    put(&builder, "TSE", "-2");
    put_cut(&builder, "DESC", info->description, MAX_DESCRIPTION);
    put_type_fields(&builder, info, family, is_output);
    snprintf(text, sizeof text, "%s%s", names->alias, suffix);
    if (*names->alias && dbCreateAlias(&builder.entry, text) != 0) {
        builder.failed_field = "alias";
    }
    dbFinishEntry(&builder.entry);
    return builder.failed_field ? hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot set the %s of the record %s",
                                                builder.failed_field, name)
                                : HWT_OK;
}

hwt_status records_create(hwt_tree *tree, const struct naming *naming, size_t *count, hwt_error *error)
{
    hwt_status status = HWT_OK;
    const hwt_channel *channel = NULL;
    for (size_t i = 0; status == HWT_OK && (channel = hwt_tree_channel(tree, i)) != NULL; i++) {
        struct record_names names;
        const int records =
            names_for(naming, channel, &names) != NAMED ? 0 : 1 + hwt_channel_describe(channel)->writable;
        for (int is_output = 0; status == HWT_OK && is_output < records; is_output++, ++*count) {
            status = create(channel, &names, is_output, error);
        }
    }
    return status;
}
