/* The records that a tree's channels get: their names, types and fields. */
#ifndef EPICS_RECORDS_H
#define EPICS_RECORDS_H

#include <hwtree/adapter.h>

enum { MAX_RECORD_NAME = 60 };

struct naming {
    const char *prefix;
    hwt_list exclude; /* globs */
};

/* The names of a channel's one record, or of its output record; a readback adds "_RBV" to each. */
struct record_names {
    char name[MAX_RECORD_NAME + 1];
    char alias[MAX_RECORD_NAME + 1]; /* empty without one */
};

enum naming_result { NAMED, LEFT_OUT, NAME_TOO_LONG, ALIAS_TOO_LONG };

/* names.c */
enum naming_result names_for(const struct naming *naming, const hwt_channel *channel, struct record_names *names);
void names_check(hwt_setup *setup, hwt_tree *tree, const struct naming *naming);

/* records.c. Between loading the database definitions and iocInit. */
hwt_status records_create(hwt_tree *tree, const struct naming *naming, size_t *count, hwt_error *error);

#endif
