/* Prints generated records as a .db file. */
#include "records/generate.h"

#include <string.h>

struct printer {
    struct record_sink sink;
    FILE *out;
};

static void print_pair(struct record_sink *sink, const char *keyword, const char *name, const char *value)
{
    FILE *out = ((struct printer *)sink)->out;
    const bool is_plain = strcmp(keyword, "field") == 0;
    fprintf(out, is_plain ? "    %s(%s, \"" : "    %s(\"%s\", \"", keyword, name);
    for (; *value; value++) {
        /* The loader must not take "$(" for a macro. */
        if ((unsigned char)*value < ' ' || (*value == '$' && value[1] && strchr("({", value[1]))) {
            fprintf(out, "\\x%02x", (unsigned)*value);
        } else {
            fprintf(out, strchr("\"\\", *value) ? "\\%c" : "%c", *value);
        }
    }
    fputs("\")\n", out);
}

static const char *begin(struct record_sink *sink, const char *type, const struct record_names *names)
{
    FILE *out = ((struct printer *)sink)->out;
    fprintf(out, "\nrecord(%s, \"%s\") {\n", type, names->items[0]);
    for (size_t i = 1; i < names->count; i++) {
        fprintf(out, "    alias(\"%s\")\n", names->items[i]);
    }
    return NULL;
}

static const char *field(struct record_sink *sink, const char *name, const char *value)
{
    print_pair(sink, "field", name, value);
    return NULL;
}

static const char *info(struct record_sink *sink, const char *name, const char *value)
{
    print_pair(sink, "info", name, value);
    return NULL;
}

static void end(struct record_sink *sink)
{
    fputs("}\n", ((struct printer *)sink)->out);
}

void records_print(const struct generation *generation, FILE *out)
{
    struct printer printer = {{begin, field, info, end}, out};
    fputs("# Made by hwtree export db. Load it with hwtree.dbd, after hwtreeLoad of the same config.\n", out);
    records_generate(generation, &printer.sink);
}
