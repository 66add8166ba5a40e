#include "records/types.h"

#include <hwtree/plugin.h>
#include <stdlib.h>
#include <string.h>

const struct record_type record_types[RECORD_TYPE_COUNT] = {
    {"ai", ANALOG, false},
    {"ao", ANALOG, true},
    {"bi", BINARY, false},
    {"bo", BINARY, true},
    {"mbbi", MULTI_BIT, false},
    {"mbbo", MULTI_BIT, true},
    {"mbbiDirect", DIRECT_BITS, false},
    {"mbboDirect", DIRECT_BITS, true},
    {"longin", LONG, false},
    {"longout", LONG, true},
    {"int64in", INT64, false},
    {"int64out", INT64, true},
    {"stringin", STRING, false},
    {"stringout", STRING, true},
    {"lsi", LONG_STRING, false},
    {"lso", LONG_STRING, true},
    {"waveform", ARRAY, false},
    {"aai", ARRAY, false},
    {"aao", ARRAY, true},
};

const struct record_type *record_type_named(const char *name)
{
    for (size_t i = 0; i < RECORD_TYPE_COUNT; i++) {
        if (strcmp(record_types[i].name, name) == 0) {
            return &record_types[i];
        }
    }
    return NULL;
}

const struct record_type *record_type_of(enum family family, bool is_output)
{
    const struct record_type *type = record_types;
    while (type->family != family || type->is_output != is_output) {
        type++;
    }
    return type;
}

static int by_name(const void *name, const void *entry)
{
    return strcmp(name, *(const char *const *)entry);
}

const dbFldDes *field_find(const dbRecordType *type, const char *name)
{
    char **found = bsearch(name, type->papsortFldName, (size_t)type->no_fields, sizeof(char *), by_name);
    return found ? type->papFldDes[type->sortFldInd[found - type->papsortFldName]] : NULL;
}

void *field_named(dbCommon *record, const char *name)
{
    return (char *)record + field_find(record->rdes, name)->offset;
}

hwt_array field_as_array(dbCommon *record, const dbFldDes *field)
{
    return (hwt_array){.data = (char *)record + field->offset, .count = 1, .element = element_of(field->field_type)};
}

hwt_element element_of(dbfType type)
{
    static const hwt_element elements[] = {
        [DBF_CHAR] = HWT_INT8,     [DBF_UCHAR] = HWT_UINT8,    [DBF_SHORT] = HWT_INT16, [DBF_USHORT] = HWT_UINT16,
        [DBF_LONG] = HWT_INT32,    [DBF_ULONG] = HWT_UINT32,   [DBF_INT64] = HWT_INT64, [DBF_UINT64] = HWT_UINT64,
        [DBF_FLOAT] = HWT_FLOAT32, [DBF_DOUBLE] = HWT_FLOAT64, [DBF_ENUM] = HWT_UINT16,
    };
    return type < HWT_COUNT(elements) ? elements[type] : 0;
}
