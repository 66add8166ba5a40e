#include "records/generate.h"
#include "records/mapping.h"

#include <dbAccess.h>
#include <dbStaticLib.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { KEY_SIZE = 64, NAME_SIZE = 64 };

/* What became of each field of each entry of `records`. */
enum usage { UNUSED, USED, REFUSED };

struct writer {
    const struct generation *generation;
    struct record_sink *sink;
    unsigned char *usage;
    const hwt_channel *channel;
    const struct record_type *type;
    struct record_names names; /* of the record under way */
};

static const struct extras *extras_at(const struct generation *generation, size_t index)
{
    return (const struct extras *)generation->extras.items + index;
}

/* Gives the value, or NULL if the item is not NAME=VALUE. */
static const char *split(const hwt_list *list, size_t index, char name[NAME_SIZE])
{
    const char *item = ((const char *const *)list->items)[index];
    const size_t length = strcspn(item, "= ");
    const char *equals = item + length + strspn(item + length, " ");
    snprintf(name, NAME_SIZE, "%.*s", (int)length, item);
    return *equals == '=' && length > 0 && length < NAME_SIZE ? equals + 1 + strspn(equals + 1, " ") : NULL;
}

static const char *key_of(char key[KEY_SIZE], size_t entry, const char *list)
{
    snprintf(key, KEY_SIZE, "records.%zu.%s", entry, list);
    return key;
}

static bool is_one_of(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0) {
        names++;
    }
    return *names != NULL;
}

static void check_pairs(const struct generation *generation, size_t entry, const char *which, const hwt_list *list)
{
    char key[KEY_SIZE];
    char name[NAME_SIZE];
    for (size_t i = 0; i < list->count; i++) {
        if (!split(list, i, name)) {
            report_key(generation->findings, HWT_LOG_ERROR, key_of(key, entry, which), "'%s' is not NAME=VALUE",
                       ((const char *const *)list->items)[i]);
        } else if (strcmp(which, "fields") == 0 && is_one_of(name, HWT_WORDS("NAME", "DTYP", "INP", "OUT"))) {
            report_key(generation->findings, HWT_LOG_ERROR, key_of(key, entry, which),
                       "%s ties the record to its channel; write a record of your own in 'databases'", name);
        }
    }
}

void extras_check(const struct generation *generation)
{
    char key[KEY_SIZE];
    for (size_t e = 0; e < generation->extras.count; e++) {
        const struct extras *extras = extras_at(generation, e);
        globs_check(generation->findings, generation->tree, key_of(key, e, "match"), &extras->match);
        check_pairs(generation, e, "fields", &extras->fields);
        check_pairs(generation, e, "info", &extras->info);
    }
}

static bool applies(const struct writer *writer, const struct extras *extras)
{
    return extras->side != (writer->type->is_output ? SIDE_INPUT : SIDE_OUTPUT) &&
           channel_is_among(writer->channel, &extras->match);
}

/* A glob that was meant for inputs must not make an output write by itself. */
static bool suits(const struct writer *writer, const struct extras *extras, const char *field)
{
    return !writer->type->is_output || extras->side == SIDE_OUTPUT ||
           !is_one_of(field, HWT_WORDS("SCAN", "PINI", "VAL"));
}

static bool is_overridden(const struct writer *writer, const char *field)
{
    char name[NAME_SIZE];
    for (size_t e = 0; e < writer->generation->extras.count; e++) {
        const struct extras *extras = extras_at(writer->generation, e);
        for (size_t i = 0; i < extras->fields.count; i++) {
            if (split(&extras->fields, i, name) && strcmp(name, field) == 0 && applies(writer, extras) &&
                suits(writer, extras, field)) {
                return true;
            }
        }
    }
    return false;
}

static void put(struct writer *writer, const char *field, const char *text)
{
    const char *problem = is_overridden(writer, field) ? NULL : writer->sink->field(writer->sink, field, text);
    if (problem) {
        report_channel(writer->generation->findings, HWT_LOG_ERROR, writer->channel, "%s.%s cannot be '%s': %s",
                       writer->names.items[0], field, text, problem);
    }
}

static void put_number(struct writer *writer, const char *field, double number)
{
    char text[40];
    snprintf(text, sizeof text, number == floor(number) && fabs(number) < 0x1p63 ? "%.0f" : "%.15g", number);
    if (strtod(text, NULL) != number) {
        snprintf(text, sizeof text, "%.17g", number);
    }
    put(writer, field, text);
}

/* The core raises the alarms. These are for clients, which draw them. */
static void put_alarm_limits(struct writer *writer, const hwt_channel_info *info)
{
    const enum family family = writer->type->family;
    const struct {
        const char *field, *severity_field, *severity;
        double limit, (*outwards)(double);
    } limits[] = {{"LOLO", "LLSV", "MAJOR", info->lolo, floor},
                  {"LOW", "LSV", "MINOR", info->low, floor},
                  {"HIGH", "HSV", "MINOR", info->high, ceil},
                  {"HIHI", "HHSV", "MAJOR", info->hihi, ceil}};
    for (size_t i = 0; i < HWT_COUNT(limits); i++) {
        const double limit = family == ANALOG ? limits[i].limit : limits[i].outwards(limits[i].limit);
        if (family_holds(family, limit)) {
            put_number(writer, limits[i].field, limit);
            put(writer, limits[i].severity_field, limits[i].severity);
        }
    }
}

static void put_own_fields(struct writer *writer, const hwt_channel_info *info)
{
    const enum family family = writer->type->family;
    const bool is_output = writer->type->is_output;
    const char *alias = hwt_channel_alias(writer->channel);
    char link[2 * MAX_RECORD_NAME + 16];
    /* A name that was too long for a record may be of any length. */
    const bool fits = snprintf(link, sizeof link, "@%s", hwt_channel_name(writer->channel)) < (int)sizeof link;
    if (!fits && alias) {
        snprintf(link, sizeof link, "@%s", alias);
    } else if (!fits) {
        report_channel(writer->generation->findings, HWT_LOG_ERROR, writer->channel,
                       "its name is too long for a link; give it an alias");
    }
    put(writer, "DTYP", "hwtree");
    put(writer, is_output ? "OUT" : "INP", link);
    if (!is_output) {
        put(writer, "SCAN", "I/O Intr");
    }
    put(writer, "TSE", "-2");
    if (family == ARRAY) {
        put(writer, "FTVL", pamapdbfType[ftvl_for(info)].strvalue + strlen("DBF_"));
    }
    if (family == ARRAY || family == LONG_STRING) {
        put_number(writer, family == ARRAY ? "NELM" : "SIZV", (double)room_for(info, family, is_output));
    }
    if (info->is_event && (family == STRING || family == LONG_STRING)) {
        put(writer, "MPST", "Always");
    } else if (info->is_event && (family == ANALOG || family == LONG || family == INT64)) {
        put(writer, "MDEL", "-1");
    }
    struct property properties[MAX_PROPERTIES];
    const size_t count = properties_of(info, family, properties);
    for (const struct property *property = properties; property < properties + count; property++) {
        if (*property->text) {
            put(writer, property->field, property->text);
        } else if (property->number != 0) {
            put_number(writer, property->field, property->number);
        }
    }
    if (!is_output && (family == ANALOG || family == LONG || family == INT64)) {
        put_alarm_limits(writer, info);
    }
}

static bool type_has(const struct record_type *type, const char *field)
{
    DBENTRY entry;
    dbInitEntry(pdbbase, &entry);
    const bool has = dbFindRecordType(&entry, type->name) == 0 && field_find(entry.precordType, field);
    dbFinishEntry(&entry);
    return has;
}

static void put_extras(struct writer *writer)
{
    const struct generation *generation = writer->generation;
    unsigned char *usage = writer->usage;
    char key[KEY_SIZE];
    char name[NAME_SIZE];
    for (size_t e = 0; e < generation->extras.count; usage += extras_at(generation, e++)->fields.count) {
        const struct extras *extras = extras_at(generation, e);
        if (!applies(writer, extras)) {
            continue;
        }
        for (size_t i = 0; i < extras->fields.count; i++) {
            const char *value = split(&extras->fields, i, name);
            if (usage[i] == REFUSED || !suits(writer, extras, name) || !type_has(writer->type, name)) {
                continue;
            }
            const char *problem = writer->sink->field(writer->sink, name, value);
            usage[i] = problem ? REFUSED : USED;
            if (problem) {
                report_key(generation->findings, HWT_LOG_ERROR, key_of(key, e, "fields"), "%s.%s cannot be '%s': %s",
                           writer->names.items[0], name, value, problem);
            }
        }
        for (size_t i = 0; i < extras->info.count; i++) {
            const char *value = split(&extras->info, i, name);
            const char *problem = writer->sink->info(writer->sink, name, value);
            if (problem) {
                report_key(generation->findings, HWT_LOG_ERROR, key_of(key, e, "info"), "%s: %s", name, problem);
            }
        }
    }
}

static bool fits_a_record(const struct generation *generation, const struct extras *extras)
{
    const hwt_channel *channel = NULL;
    struct record_names names;
    for (size_t i = 0; (channel = hwt_tree_channel(generation->tree, i)) != NULL; i++) {
        if (channel_is_among(channel, &extras->match) && names_for(&generation->naming, channel, &names)) {
            return true;
        }
    }
    return false;
}

static bool may_fit_more(const struct generation *generation, const struct extras *extras)
{
    for (size_t i = 0; i < extras->match.count; i++) {
        if (hwt_tree_may_bring(generation->tree, ((const char *const *)extras->match.items)[i])) {
            return true;
        }
    }
    return false;
}

static void report_unused(const struct generation *generation, const unsigned char *usage)
{
    char key[KEY_SIZE];
    char name[NAME_SIZE];
    for (size_t e = 0; e < generation->extras.count; e++) {
        const struct extras *extras = extras_at(generation, e);
        for (size_t i = 0; i < extras->fields.count; i++) {
            if (*usage++ == UNUSED && split(&extras->fields, i, name) && fits_a_record(generation, extras)) {
                report_key(generation->findings, may_fit_more(generation, extras) ? HWT_LOG_WARNING : HWT_LOG_ERROR,
                           key_of(key, e, "fields"), "none of the records that this entry fits has a field %s", name);
            }
        }
    }
}

static bool write_record(struct writer *writer, const struct record_names *names, bool is_output)
{
    const hwt_channel_info *info = hwt_channel_describe(writer->channel);
    writer->names = *names;
    for (size_t i = 0; !is_output && i < names->count; i++) {
        stpcpy(strchr(writer->names.items[i], '\0'), input_suffix(writer->channel));
    }
    writer->type = record_type_of(family_for(info), is_output);
    const char *problem = writer->sink->begin(writer->sink, writer->type->name, &writer->names);
    if (problem) {
        report_channel(writer->generation->findings, level_for(writer->channel), writer->channel,
                       "cannot create the record %s: %s", writer->names.items[0], problem);
        return false;
    }
    put_own_fields(writer, info);
    if (writer->type->family == ARRAY && info->type == HWT_STRING) {
        writer->sink->info(writer->sink, "Q:form", "String");
    }
    put_extras(writer);
    writer->sink->end(writer->sink);
    return true;
}

static size_t write_records(struct writer *writer)
{
    const struct generation *generation = writer->generation;
    size_t count = 0;
    for (size_t i = 0; i < generation->naming.channel_count; i++) {
        struct record_names names;
        writer->channel = hwt_tree_channel(generation->tree, i);
        if (device_is_within(hwt_channel_device(writer->channel), generation->top) &&
            names_for(&generation->naming, writer->channel, &names)) {
            const bool is_output = hwt_channel_describe(writer->channel)->writable;
            if (!is_output || write_record(writer, &names, true)) {
                count += (size_t)is_output + write_record(writer, &names, false);
            }
        }
    }
    if (!generation->top) {
        report_unused(generation, writer->usage);
    }
    return count;
}

size_t records_generate(const struct generation *generation, struct record_sink *sink)
{
    size_t fields = 1;
    for (size_t e = 0; e < generation->extras.count; e++) {
        fields += extras_at(generation, e)->fields.count;
    }
    struct writer writer = {.generation = generation, .sink = sink, .usage = calloc(fields, 1)};
    /* Fields are set as text. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    size_t count = 0;
    if (writer.usage && plain) {
        const locale_t before = uselocale(plain);
        count = write_records(&writer);
        uselocale(before);
    } else {
        report_key(generation->findings, HWT_LOG_ERROR, NULL, "out of memory");
    }
    if (plain) {
        freelocale(plain);
    }
    free(writer.usage);
    return count;
}
