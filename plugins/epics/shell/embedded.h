/* A tree that lives in someone else's IOC, from hwtreeLoad to the IOC's exit. */
#ifndef EPICS_EMBEDDED_H
#define EPICS_EMBEDDED_H

#include <hwtree/app.h>

/* `macros` is "A=1,B=2", or NULL. Findings about the file go to the IOC's log. */
hwt_status embedded_load(const char *path, const char *macros, bool simulate, const char *wait, hwt_error *error);
/* `include` and `exclude` are globs parted by blanks or commas, or NULL. */
hwt_status embedded_load_records(hwt_tree *tree, const char *prefix, const char *include, const char *exclude,
                                 bool suffixes, hwt_error *error);

#endif
