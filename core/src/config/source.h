/* Files, paths and macros: where a config's text enters. */
#ifndef HWT_CONFIG_SOURCE_H
#define HWT_CONFIG_SOURCE_H

#include "config/report.h"

/* A regular file as UTF-8 with LF line ends, in scratch memory. On failure, reports at `named_at` and
 * gives NULL. */
const char *source_read(struct reader *reader, const char *path, struct location named_at);

/* `path` as seen from the folder of `file`. */
const char *path_beside(struct arena *arena, const char *file, const char *path);
/* Absolute, so that the host may change its working directory after the load. */
const char *path_absolute(struct arena *arena, const char *path);

/* Replaces ${NAME} and ${NAME:-default}; "$${" is a literal "${". Reports and gives NULL on failure. The
 * result is `text` itself, or scratch memory. */
const char *macros_expand(struct reader *reader, struct location where, const char *text);

#endif
