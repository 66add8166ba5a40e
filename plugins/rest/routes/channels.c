/* Finding and listing channels. */
#include "routes/routes.h"
#include "server/guard.h"
#include "server/query.h"
#include "server/reply.h"

struct listing {
    struct selection selection;
    size_t offset, limit, total;
};

unsigned find_channel(struct exchange *exchange, const char *name, enum access access, bool suggests,
                      hwt_channel **channel, hwt_error *error)
{
    suggests = suggests && may_read_all(exchange->rights);
    if ((*channel = hwt_channel_find(exchange->server->tree, name, suggests ? error : NULL)) == NULL) {
        if (!suggests) {
            hwt_error_set(error, HWT_NOT_FOUND, "no channel is named '%.200s'", name);
        }
        return MHD_HTTP_NOT_FOUND;
    }
    return (access == WRITES ? guard_write(exchange, *channel, error) : guard_read(exchange, *channel, error))
               ? 0
               : guard_code(exchange);
}

static bool list_more(struct exchange *exchange)
{
    struct listing *listing = exchange->work;
    hwt_channel *channel = NULL;
    while ((channel = selection_next(&listing->selection)) != NULL) {
        const size_t index = listing->total++;
        if (index >= listing->offset && index - listing->offset < listing->limit) {
            hwt_sample sample;
            hwt_get(channel, &sample);
            output_channel(exchange, NULL, channel, &sample);
            hwt_sample_release(&sample);
            return true;
        }
    }
    put_close(&exchange->out, ']');
    put_count(&exchange->out, "total", listing->total);
    if (listing->offset + listing->limit < listing->total) {
        put_count(&exchange->out, "next", listing->offset + listing->limit);
    } else {
        put_string(&exchange->out, "next", NULL);
    }
    put_close(&exchange->out, '}');
    return false;
}

enum MHD_Result serve_channels(struct exchange *exchange)
{
    struct listing *listing = exchange_work(exchange, sizeof *listing, NULL);
    if (!listing) {
        return MHD_NO;
    }
    selection_begin(&listing->selection, exchange);
    listing->offset = (size_t)query_number(exchange, "offset", 0);
    listing->limit = (size_t)query_number(exchange, "limit", MAX_PAGE);
    put_open(&exchange->out, NULL, '{');
    put_open(&exchange->out, "channels", '[');
    exchange->more = list_more;
    return reply_json(exchange);
}
