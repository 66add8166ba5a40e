/* The records that a tree's channels get, put into a database or printed. */
#ifndef EPICS_GENERATE_H
#define EPICS_GENERATE_H

#include "records/names.h"

enum side { SIDE_ANY, SIDE_INPUT, SIDE_OUTPUT };

/* An entry of the adapter's `records`. */
struct extras {
    hwt_list match;
    int side;
    hwt_list fields, info; /* of "NAME=VALUE" */
};

struct generation {
    hwt_tree *tree;
    struct naming naming;
    hwt_list extras;       /* with any, pdbbase must hold the definitions */
    const hwt_device *top; /* NULL for the whole tree */
    struct findings *findings;
};

/* The first three give NULL, or what is wrong. */
struct record_sink {
    const char *(*begin)(struct record_sink *sink, const char *type, const struct record_names *names);
    const char *(*field)(struct record_sink *sink, const char *name, const char *value);
    const char *(*info)(struct record_sink *sink, const char *name, const char *value);
    void (*end)(struct record_sink *sink);
};

/* What can be told without the definitions. Must pass before the rest. */
void extras_check(const struct generation *generation);
/* Gives the number of records. */
size_t records_generate(const struct generation *generation, struct record_sink *sink);

/* create.c: into pdbbase, before iocInit. */
size_t records_create(const struct generation *generation);
/* print_db.c and print_bob.c */
void records_print(const struct generation *generation, FILE *out);
void screen_print(const struct generation *generation, FILE *out);

#endif
