/* A write that carries a ticket happens at most once, and soon. A browser sends a request again, unasked, if its
 * connection breaks before the reply; and TCP delivers one however long the network was down. */
#ifndef REST_SERVER_TICKETS_H
#define REST_SERVER_TICKETS_H

#include <hwtree/types.h>

enum { TICKET_SIZE = 40, TICKETS_REMEMBERED = 1024 };

/* A ticket is the time of its issue, so only writers cost memory, and no reader can crowd one out. */
struct tickets {
    hwt_time run; /* tells this server's from those of an earlier one */
    hwt_time last_issued;
    hwt_time used[TICKETS_REMEMBERED];
    hwt_time forgotten; /* the latest that has left `used` */
    size_t next;
};

/* Returns `out`. */
const char *ticket_issue(struct tickets *tickets, char out[TICKET_SIZE]);
hwt_status ticket_use(struct tickets *tickets, const char *ticket, hwt_error *error);

#endif
