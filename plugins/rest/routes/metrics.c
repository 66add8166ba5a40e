/* /metrics, in Prometheus's text format. */
#include "routes/routes.h"
#include "routes/streams.h"
#include "server/reply.h"

#include <math.h>

struct family {
    const char *name, *type, *help;
    /* Writes the lines for one device or channel, perhaps none. False past the last. */
    bool (*add)(struct exchange *exchange, const struct family *family, size_t index);
    const char *statistic;
};

struct scrape {
    size_t family, index;
};

static void put_label(struct text *text, char before, const char *name, const char *value)
{
    text_print(text, "%c%s=\"", before, name);
    while (*value) {
        const size_t length = character_length(value);
        if (*value == '"' || *value == '\\' || *value == '\n') {
            text_add(text, (const char[]){'\\', (char)(*value == '\n' ? 'n' : *value)}, 2);
        } else {
            text_add(text, length ? value : "?", length ? length : 1);
        }
        value += length ? length : 1;
    }
    text_put(text, "\"");
}

static void end_line(struct text *text, double number)
{
    text_put(text, "} ");
    if (!isfinite(number)) {
        text_put(text, isnan(number) ? "NaN" : number > 0 ? "+Inf" : "-Inf");
    } else if (number == floor(number) && fabs(number) < 1e15) {
        text_print(text, "%.0f", number);
    } else {
        text_put_real(text, number);
    }
    text_put(text, "\n");
}

static double number_of(hwt_value value)
{
    return value.type == HWT_FLOAT  ? value.f
           : value.type == HWT_INT  ? (double)value.i
           : value.type == HWT_BOOL ? value.b
                                    : (double)value.u;
}

static void begin_line(struct exchange *exchange, const struct family *family, const char *label, const char *value)
{
    text_put(&exchange->out, family->name);
    put_label(&exchange->out, '{', label, value);
}

static bool add_build(struct exchange *exchange, const struct family *family, size_t index)
{
    if (index == 0) {
        begin_line(exchange, family, "version", hwt_version());
        put_label(&exchange->out, ',', "simulated", hwt_tree_is_simulated(exchange->server->tree) ? "true" : "false");
        end_line(&exchange->out, 1);
    }
    return index == 0;
}

static bool add_replies(struct exchange *exchange, const struct family *family, size_t index)
{
    static const char *const classes[] = {"2xx", "4xx", "5xx"};
    if (index < HWT_COUNT(classes)) {
        begin_line(exchange, family, "code", classes[index]);
        end_line(&exchange->out, (double)exchange->server->replies[*classes[index] - '0']);
    }
    return index < HWT_COUNT(classes);
}

static bool add_connections(struct exchange *exchange, const struct family *family, size_t index)
{
    if (index < 2) {
        const unsigned streams = streams_count(exchange->server);
        begin_line(exchange, family, "kind", index ? "stream" : "other");
        end_line(&exchange->out, index ? streams : exchange->server->peers.count - streams);
    }
    return index < 2;
}

static bool add_state(struct exchange *exchange, const struct family *family, size_t index)
{
    const hwt_device *device = hwt_tree_device(exchange->server->tree, index);
    const hwt_state now = device ? hwt_device_state(device) : HWT_STATE_OFF;
    const bool is_shown = device && may_see(exchange->rights, device);
    for (hwt_state state = HWT_STATE_OFF; is_shown && state <= HWT_STATE_DEFUNCT; state++) {
        begin_line(exchange, family, "device", hwt_device_describe(device)->name);
        put_label(&exchange->out, ',', "driver", hwt_device_describe(device)->driver);
        put_label(&exchange->out, ',', "state", hwt_state_name(state));
        end_line(&exchange->out, state == now);
    }
    return device != NULL;
}

static bool add_statistic(struct exchange *exchange, const struct family *family, size_t index)
{
    const hwt_device *device = hwt_tree_device(exchange->server->tree, index);
    hwt_channel *channel =
        device ? channel_of(exchange->server->tree, hwt_device_describe(device)->name, family->statistic) : NULL;
    if (channel && may_read(exchange->rights, channel)) {
        hwt_sample sample;
        hwt_get(channel, &sample);
        begin_line(exchange, family, "device", hwt_device_describe(device)->name);
        end_line(&exchange->out, number_of(sample.value));
    }
    return device != NULL;
}

/* An invalid value has no line, so that it is never plotted as good. */
static bool add_channel(struct exchange *exchange, const struct family *family, size_t index, bool is_severity)
{
    const hwt_list chosen = exchange->server->settings->metrics;
    hwt_channel *channel = chosen.count ? hwt_tree_channel(exchange->server->tree, index) : NULL;
    const hwt_channel_info *info = channel ? hwt_channel_describe(channel) : NULL;
    if (info && info->type != HWT_STRING && info->type != HWT_ARRAY && globs_match(chosen, channel) &&
        may_read(exchange->rights, channel)) {
        hwt_sample sample;
        hwt_get(channel, &sample);
        if (is_severity || sample.severity != HWT_INVALID) {
            begin_line(exchange, family, "channel", hwt_channel_name(channel));
            put_label(&exchange->out, ',', "unit", info->unit);
            end_line(&exchange->out, is_severity ? sample.severity : number_of(sample.value));
        }
    }
    return channel != NULL;
}

static bool add_value(struct exchange *exchange, const struct family *family, size_t index)
{
    return add_channel(exchange, family, index, false);
}

static bool add_severity(struct exchange *exchange, const struct family *family, size_t index)
{
    return add_channel(exchange, family, index, true);
}

static const struct family families[] = {
    {"hwtree_build_info", "gauge", "The version, and whether this is a simulation.", add_build, NULL},
    {"hwtree_http_responses_total", "counter", "Replies, by the class of their status.", add_replies, NULL},
    {"hwtree_http_connections", "gauge", "Open connections.", add_connections, NULL},
    {"hwtree_device_state", "gauge", "1 for the state that a device is in.", add_state, NULL},
    {"hwtree_device_requests_total", "counter", "Requests and polls carried out.", add_statistic, "sys.requests"},
    {"hwtree_device_errors_total", "counter", "Failed calls and failed tries to open.", add_statistic, "sys.errors"},
    {"hwtree_device_timeouts_total", "counter", "Those errors that were timeouts.", add_statistic, "sys.timeouts"},
    {"hwtree_device_reconnects_total", "counter", "Returns from a bad state.", add_statistic, "sys.reconnects"},
    {"hwtree_device_overruns_total", "counter", "Turns of polls and tasks skipped.", add_statistic, "sys.overruns"},
    {"hwtree_device_dropped_blocks_total", "counter", "Array blocks dropped.", add_statistic, "sys.dropped"},
    {"hwtree_device_queue_depth", "gauge", "Requests that wait for their turn.", add_statistic, "sys.queue_depth"},
    {"hwtree_device_latency_seconds", "gauge", "Recent mean from request to result.", add_statistic, "sys.latency"},
    {"hwtree_device_latency_max_seconds", "gauge", "Longest from request to result.", add_statistic, "sys.latency_max"},
    {"hwtree_channel_value", "gauge", "The last value; absent while it is invalid.", add_value, NULL},
    {"hwtree_channel_severity", "gauge", "0 ok, 1 minor, 2 major, 3 invalid.", add_severity, NULL},
};

static bool scrape_more(struct exchange *exchange)
{
    struct scrape *scrape = exchange->work;
    const size_t before = exchange->out.length;
    while (scrape->family < HWT_COUNT(families) && exchange->out.length == before) {
        const struct family *family = &families[scrape->family];
        if (scrape->index == 0) {
            text_print(&exchange->out, "# HELP %s %s\n# TYPE %s %s\n", family->name, family->help, family->name,
                       family->type);
        }
        if (!family->add(exchange, family, scrape->index++)) {
            *scrape = (struct scrape){scrape->family + 1, 0};
        }
    }
    return scrape->family < HWT_COUNT(families);
}

enum MHD_Result serve_metrics(struct exchange *exchange)
{
    if (!exchange_work(exchange, sizeof(struct scrape), NULL)) {
        return MHD_NO;
    }
    exchange->more = scrape_more;
    return reply_output(exchange, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8");
}
