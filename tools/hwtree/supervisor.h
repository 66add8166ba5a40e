/* Reports to a service manager by the sd_notify protocol. Without NOTIFY_SOCKET it sends nothing.
 *
 * All calls come from one thread. The struct must live until the tree has stopped.
 */
#ifndef HWTREE_SUPERVISOR_H
#define HWTREE_SUPERVISOR_H

#include <hwtree/app.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/un.h>

struct supervisor {
    hwt_tree *tree;
    int socket; /* -1 without a manager */
    struct sockaddr_un address;
    socklen_t address_size;
    bool has_watchdog;
    hwt_time period;          /* between reports */
    atomic_size_t unanswered; /* of the last round of probes */
    bool round_was_whole;     /* every probe of that round could be sent */
};

/* Reads the environment. False, with the reason printed, if that asks for what cannot be done. */
bool supervisor_open(struct supervisor *supervisor, hwt_tree *tree);
/* For a started tree: reports that it is ready, and then its health, until one of the blocked `endings` comes. */
void supervisor_await(struct supervisor *supervisor, const sigset_t *endings);
void supervisor_close(struct supervisor *supervisor);

#endif
