/* Echoes each message, which only EOI ends, and requests service while `status` has bit 6. */
#include <hwtree/stream_model.h>

enum { STATUS, CLEARS, TRIGGERS };

static const hwt_channel_def channels[] = {
    {"status", .type = HWT_UINT, .flags = HWT_SETTABLE}, {"clears", .type = HWT_UINT}, {"triggers", .type = HWT_UINT}};

static void command(hwt_model *model, const char *text)
{
    hwt_model_reply(model, "%s", text);
}

static bool requests_service(hwt_model *model)
{
    return hwt_model_get(model, STATUS, 0).u & 64;
}

static unsigned serial_poll(hwt_model *model)
{
    const uint64_t status = hwt_model_get(model, STATUS, 0).u;
    hwt_model_set(model, STATUS, 0, hwt_uint(status & ~UINT64_C(64)));
    return (unsigned)status;
}

static void clear(hwt_model *model)
{
    hwt_model_count(model, CLEARS);
}

static void trigger(hwt_model *model)
{
    hwt_model_count(model, TRIGGERS);
}

static void changed(hwt_model *model, unsigned row, unsigned index)
{
    (void)row;
    (void)index;
    hwt_model_attention(model, 0);
}

static const hwt_stream_face face = {.delimiters = "",
                                     .command = command,
                                     .requests_service = requests_service,
                                     .serial_poll = serial_poll,
                                     .clear = clear,
                                     .trigger = trigger};

HWT_MODEL(.name = "gpib_probe", HWT_CHANNELS(channels), HWT_STREAM_FACE(face), .changed = changed);
