/* HOST:PORT, and the socket that listens there. */
#ifndef REST_ADDRESS_H
#define REST_ADDRESS_H

#include <hwtree/types.h>
#include <sys/socket.h>

enum { ADDRESS_TEXT_SIZE = 80 };

struct endpoint {
    char host[256]; /* without an IPv6 address's brackets */
    char port[6];   /* empty if there was none */
};

bool endpoint_parse(const char *text, struct endpoint *endpoint);
/* Decides by the text alone, asking no name server. */
bool host_is_loopback(const char *host);
bool host_is_numeric(const char *host);
/* Looks like an IPv4 address, but is not in the plain form. */
bool host_is_odd_number(const char *host);
/* What follows "http://" or "https://"; NULL for any other text. */
const char *origin_host(const char *origin);
/* Gives the socket, which the caller owns, and the address that it got. */
hwt_status endpoint_listen(const struct endpoint *endpoint, int *fd, char bound[ADDRESS_TEXT_SIZE], bool *on_loopback,
                           hwt_error *error);
void address_format(const struct sockaddr *address, char out[ADDRESS_TEXT_SIZE]);

#endif
