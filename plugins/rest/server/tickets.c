#include "server/tickets.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LIFE_SECONDS = 5 };

static const char *spell(const struct tickets *tickets, hwt_time issued, char out[TICKET_SIZE])
{
    snprintf(out, TICKET_SIZE, "%" PRIx64 "-%" PRIx64, (uint64_t)tickets->run, (uint64_t)issued);
    return out;
}

const char *ticket_issue(struct tickets *tickets, char out[TICKET_SIZE])
{
    const hwt_time now = hwt_now();
    tickets->last_issued = now > tickets->last_issued ? now : tickets->last_issued + 1;
    return spell(tickets, tickets->last_issued, out);
}

hwt_status ticket_use(struct tickets *tickets, const char *ticket, hwt_error *error)
{
    char own[TICKET_SIZE];
    const char *dash = strchr(ticket, '-');
    const hwt_time issued = dash ? strtoll(dash + 1, NULL, 16) : 0;
    if (issued <= tickets->forgotten || issued > tickets->last_issued ||
        strcmp(ticket, spell(tickets, issued, own)) != 0) {
        return hwt_error_set(error, HWT_UNKNOWN_OUTCOME,
                             "the request was not carried out now, as the server does not know its ticket");
    }
    for (size_t i = 0; i < TICKETS_REMEMBERED; i++) {
        if (tickets->used[i] == issued) {
            return hwt_error_set(error, HWT_UNKNOWN_OUTCOME, "the request came twice, and was taken only once");
        }
    }
    if (hwt_now() - issued > LIFE_SECONDS * INT64_C(1000000000)) {
        return hwt_error_set(error, HWT_EXPIRED, "the request took more than %d s to arrive", LIFE_SECONDS);
    }
    hwt_time *slot = &tickets->used[tickets->next++ % TICKETS_REMEMBERED];
    tickets->forgotten = *slot > tickets->forgotten ? *slot : tickets->forgotten;
    *slot = issued;
    return HWT_OK;
}
