/* Talking to one Danfysik supply on a line that others may share. */
#ifndef DANFYSIK_PROTOCOL_H
#define DANFYSIK_PROTOCOL_H

#include <hwtree/stream.h>

/* Must begin each call into the driver: since the last, another unit may have been selected. */
hwt_status danfysik_select(hwt_io *io, bool *remote);
/* Sends `command` (which may be NULL) and then `query`, and gives the reply. HWT_REFUSED if the supply
 * turns the command down. */
hwt_status danfysik_ask(hwt_io *io, const char *command, const char *query, const char **reply);
hwt_status danfysik_ask_number(hwt_io *io, const char *command, const char *query, long *number);
/* Bit n is position n + 1 of the status. */
hwt_status danfysik_ask_status(hwt_io *io, const char *command, uint32_t *status);

#endif
