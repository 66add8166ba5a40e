/* A driver with nothing wrong, which test_verify.py breaks one line at a time. */
#include <fcntl.h>
#include <hwtree/stream.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct lasting {
    int boot;
    double last;
};

static hwt_status ask(hwt_io *io, const char *question, unsigned number, double *value)
{
    const char *line = "";
    HWT_TRY(hwt_stream_ask(io, &line, "%s %u", question, number));
    return hwt_stream_parse(io, line, "%lf", value);
}

static hwt_status tell(hwt_io *io, const char *command, unsigned number, long value)
{
    const char *line = "";
    HWT_TRY(hwt_stream_ask(io, &line, "%s %u %ld", command, number, value));
    return *line == 'K' ? HWT_OK : hwt_stream_unexpected(io, line, "K");
}

static hwt_status check_boot(hwt_io *io)
{
    struct lasting *lasting = hwt_io_lasting(io);
    double boot = 0;
    HWT_TRY(ask(io, "BOOT?", 0, &boot));
    if (lasting->boot && lasting->boot != (int)boot) {
        hwt_state_lost(io);
    }
    lasting->boot = (int)boot;
    return HWT_OK;
}

static hwt_status open_device(hwt_io *io)
{
    /* at open */
    return check_boot(io);
}

static void close_device(hwt_io *io)
{
    (void)io; /* at close */
}

static hwt_status reset(hwt_io *io)
{
    (void)io; /* at reset */
    return HWT_OK;
}

static hwt_status test(hwt_io *io, const char *const *parameters)
{
    (void)parameters; /* at a self-test */
    return hwt_answer(io, "fine");
}

static hwt_status read_input(hwt_io *io, hwt_value *out)
{
    double millivolts = 0;
    HWT_TRY(ask(io, "IN?", hwt_io_index(io), &millivolts));
    if (fabs(millivolts) > 5000) {
        hwt_alarm(io, HWT_INVALID, HWT_OVERLOAD, "clipped");
    }
    out->f = millivolts / 1000;
    return HWT_OK;
}

static hwt_status write_output(hwt_io *io, hwt_value *value)
{
    const long code = lround(value->f * 100);
    value->f = (double)code / 100;
    return tell(io, "OUT", hwt_io_index(io), code);
}

static hwt_status read_mode(hwt_io *io, hwt_value *out)
{
    double mode = 0;
    HWT_TRY(ask(io, "MODE?", 0, &mode));
    out->u = (uint64_t)mode;
    return HWT_OK;
}

static const hwt_channel_def channels[] = {
    {"in#", 2, .type = HWT_FLOAT, .unit = "V", .precision = 3, .read = read_input},
    {"out#", 2, .type = HWT_FLOAT, .unit = "V", .precision = 2, .min = 0, .max = 10.23, .write = write_output},
    {"mode", .type = HWT_ENUM, .labels = HWT_WORDS("local", "remote"), .read = read_mode},
    {"ramp.unmodelled", .type = HWT_BOOL, .flags = HWT_HELD},
};

static void enter(hwt_io *io, hwt_state from, hwt_state to)
{
    (void)io;
    (void)from;
    (void)to; /* at a change of state */
}

static const hwt_group_def groups[] = {{.name = "ramp"}};
static const hwt_message_def messages[] = {{"TEST-QUICK", .help = "Say so", .run = test}};
static const hwt_default defaults[] = {{"timeout", "0.6"}, {"poll", "0.2"}};

HWT_DRIVER(.name = "sound", .needs = HWT_STREAM, HWT_CHANNELS(channels), .lasting_size = sizeof(struct lasting),
           .defaults = HWT_TABLE(defaults), .groups = HWT_TABLE(groups), .messages = HWT_TABLE(messages),
           .open = open_device, .close = close_device, .reset = reset, .scan = check_boot, .enter = enter);
