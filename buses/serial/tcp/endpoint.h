/* From HOST:PORT to a connected socket. */
#ifndef TCP_ENDPOINT_H
#define TCP_ENDPOINT_H

#include <hwtree/driver.h>

bool endpoint_is_valid(const char *endpoint);
/* Tries each of the host's addresses, within the device's timeout for each. The caller owns the socket,
 * which does not block. */
hwt_status endpoint_connect(hwt_io *io, const char *endpoint, int *fd);

#endif
