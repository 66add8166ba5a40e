#include "server/address.h"
#include "server/server.h"

#include <stdlib.h>

const char *exchange_header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

bool exchange_hold(struct exchange *exchange, size_t bytes)
{
    /* So that clients who fill the memory cannot keep an operator's write out. */
    enum { ALWAYS_GRANTED = 64 * 1024 };
    const struct server *server = exchange->server;
    if (exchange->held + bytes > ALWAYS_GRANTED && server->held + bytes > server->settings->limits.memory) {
        return false;
    }
    exchange_overdraw(exchange, bytes);
    return true;
}

void exchange_overdraw(struct exchange *exchange, size_t bytes)
{
    exchange->held += bytes;
    exchange->server->held += bytes;
}

void exchange_give_back(struct exchange *exchange, size_t bytes)
{
    exchange->held -= bytes;
    exchange->server->held -= bytes;
}

void *exchange_work(struct exchange *exchange, size_t size, void (*end)(void *work))
{
    exchange->work = calloc(1, size);
    exchange->end_work = exchange->work ? end : NULL;
    return exchange->work;
}

const char *exchange_origin(const struct exchange *exchange, char out[ORIGIN_SIZE])
{
    char client[ADDRESS_TEXT_SIZE];
    const char *name = exchange->rights ? exchange->rights->name : NULL;
    address_format(MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr,
                   client);
    snprintf(out, ORIGIN_SIZE, "rest %.32s%s%.56s", name ? name : "", name ? "@" : "", client);
    return out;
}
