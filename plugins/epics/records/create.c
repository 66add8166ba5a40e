/* Puts generated records into the IOC's database. */
#include "records/generate.h"

#include <dbAccess.h>
#include <dbStaticLib.h>
#include <errlog.h>
#include <string.h>

struct creator {
    struct record_sink sink;
    DBENTRY entry;
    char problem[160];
};

static const char *explain(struct creator *creator, long status)
{
    if (status) {
        errSymLookup(status, creator->problem, sizeof creator->problem);
    }
    return status ? creator->problem : NULL;
}

static const char *begin(struct record_sink *sink, const char *type, const struct record_names *names)
{
    struct creator *creator = (struct creator *)sink;
    DBENTRY *entry = &creator->entry;
    for (size_t i = 0; i < names->count; i++) {
        if (dbFindRecord(entry, names->items[i]) == 0) {
            snprintf(creator->problem, sizeof creator->problem, "the IOC already has a PV named %s", names->items[i]);
            return creator->problem;
        }
    }
    long status = dbFindRecordType(entry, type);
    status = status ? status : dbCreateRecord(entry, names->items[0]);
    for (size_t i = 1; !status && i < names->count; i++) {
        status = dbCreateAlias(entry, names->items[i]);
    }
    return explain(creator, status);
}

static const char *field(struct record_sink *sink, const char *name, const char *value)
{
    struct creator *creator = (struct creator *)sink;
    DBENTRY *entry = &creator->entry;
    const long status = dbFindField(entry, name);
    /* dbPutString would take "$(" in a description for a macro. */
    if (!status && entry->pflddes->field_type == DBF_STRING && strchr(value, '$') &&
        strlen(value) < (size_t)entry->pflddes->size) {
        memcpy(entry->pfield, value, strlen(value) + 1);
        return NULL;
    }
    return explain(creator, status ? status : dbPutString(entry, value));
}

static const char *info(struct record_sink *sink, const char *name, const char *value)
{
    struct creator *creator = (struct creator *)sink;
    return explain(creator, dbPutInfo(&creator->entry, name, value));
}

static void end(struct record_sink *sink)
{
    (void)sink;
}

size_t records_create(const struct generation *generation)
{
    struct creator creator = {.sink = {begin, field, info, end}};
    dbInitEntry(pdbbase, &creator.entry);
    const size_t count = records_generate(generation, &creator.sink);
    dbFinishEntry(&creator.entry);
    return count;
}
