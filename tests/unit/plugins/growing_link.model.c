#include <hwtree/stream_model.h>
#include <string.h>

static void command(hwt_model *model, const char *text)
{
    const double value = hwt_model_input(model, 0, 0, 0, 0);
    if (strcmp(text, "NAME?") == 0) {
        hwt_model_reply(model, "%s\n", value < 10 ? "small" : "large");
    } else {
        hwt_model_reply(model, "%g\n", value);
    }
}

static const hwt_channel_def channels[] = {{"value", .type = HWT_FLOAT, .flags = HWT_SETTABLE}};
static const hwt_stream_face face = {.delimiters = "\n", .command = command};

HWT_MODEL(.name = "growing_link", HWT_CHANNELS(channels), HWT_STREAM_FACE(face));
