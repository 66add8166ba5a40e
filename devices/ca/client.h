/* A Channel Access client in a thread of its own: libca ties a context to a thread, and the lane's may have one.
 * It connects, monitors, and posts all that it hears to a mailbox. */
#ifndef CA_CLIENT_H
#define CA_CLIENT_H

#include "mailbox.h"

#include <hwtree/types.h>

struct client;

struct wish {
    const char *name;
    hwt_type type;
};

/* `timeout` is how long a server may stay silent when asked. `search_period` is the time between fresh searches for
 * a PV that is not connected, or 0. NULL when memory or threads are short. */
struct client *client_open(const struct wish *wishes, size_t count, double timeout, double search_period);
/* Waits only briefly: a thread that a mute server holds frees the client later. */
void client_close(void *context);
struct mailbox *client_mailbox(struct client *client);

/* A get, or with `data` a put. The answer carries the ticket. */
struct request {
    unsigned pv;
    unsigned ticket;
    long type;
    size_t count;
    void *data; /* the client frees it */
};

/* One at a time. */
void client_ask(struct client *client, const struct request *request);
/* True if the last request had not been sent, and now never will be. */
bool client_withdraw(struct client *client);

#endif
