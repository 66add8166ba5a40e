/* Rewrites a config so that libconfig cannot misread it.
 *
 * Left to itself, libconfig 1.5 wraps wide integers, drops the rest of a file after an open comment or
 * quote, resolves includes from the working directory, and exits the process on including a folder. So it
 * only ever sees one text with includes unfolded, comments gone, keys in lower case and every integer
 * 64 bits wide.
 */
#ifndef HWT_CONFIG_PREPARE_H
#define HWT_CONFIG_PREPARE_H

#include "config/report.h"

/* Stands in for a value that was reported, so that the rest of the file can still be checked. */
#define REPORTED_VALUE "\x01reported"

struct source_line {
    struct location where;
    const char *text; /* the original, up to its newline */
};

struct prepared {
    struct bytes text;
    struct list lines; /* a struct source_line for each line of `text` */
};

/* NULL, or why `text` could be meant as more than one number. It reads on from the text: "has a comma; ...". */
const char *number_ambiguity(const char *text);

/* False when the structure is too broken to parse. */
bool prepare(struct reader *reader, const char *path, struct location named_at, struct prepared *out);

#endif
