/* From HOST:PORT to a connected socket. */
#ifndef LINK_ENDPOINT_H
#define LINK_ENDPOINT_H

#include <hwtree/driver.h>

/* For `configure`: reports at the key `endpoint`. */
void endpoint_check(hwt_setup *setup, const char *endpoint);
/* Writes the endpoint with `port`: in place of its own if `replaces`, else only if it has none. */
void endpoint_add_port(char *out, size_t size, const char *endpoint, unsigned port, bool replaces);
/* Tries each of the host's addresses, within the device's timeout for each. The caller owns the socket,
 * which does not block. `local_port` may be 0 for any. */
hwt_status endpoint_connect(hwt_io *io, const char *endpoint, int type, unsigned local_port, int *fd);

#endif
