/* The record types, and their fields by name. Nothing here depends on a record's C struct. */
#ifndef EPICS_TYPES_H
#define EPICS_TYPES_H

#include <dbBase.h>
#include <dbCommon.h>
#include <hwtree/app.h>

/* The types of one family hold a value alike. Up to DIRECT_BITS they have a raw value. */
enum family { ANALOG, BINARY, MULTI_BIT, DIRECT_BITS, LONG, INT64, STRING, LONG_STRING, ARRAY };

struct record_type {
    const char *name;
    enum family family;
    bool is_output;
};

enum { RECORD_TYPE_COUNT = 19 };
extern const struct record_type record_types[RECORD_TYPE_COUNT];

/* NULL if hwtree does not support it. */
const struct record_type *record_type_named(const char *name);
const struct record_type *record_type_of(enum family family, bool is_output);

/* NULL if the type has no such field. */
const dbFldDes *field_find(const dbRecordType *type, const char *name);
/* For a field that the record is known to have. */
void *field_named(dbCommon *record, const char *name);
/* A numeric field as an array of one, for hwt_array_get and hwt_array_set. */
hwt_array field_as_array(dbCommon *record, const dbFldDes *field);

/* 0 for what is no number. An FTVL counts as a dbfType. */
hwt_element element_of(dbfType type);

#endif
