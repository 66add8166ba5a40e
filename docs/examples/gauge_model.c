#include <hwtree/stream_model.h>
#include <string.h>

static void command(hwt_model *model, const char *text)
{
    if (strcmp(text, "PR1") == 0) {
        hwt_model_reply(model, "%.3E\n", hwt_model_input(model, 0, 0, 1e-6, 1e-7));
    }
}

static const hwt_channel_def channels[] = {{"pressure", .type = HWT_FLOAT, .flags = HWT_SETTABLE}};
static const hwt_stream_face face = {.delimiters = "\n", .command = command};

HWT_MODEL(.name = "gauge", HWT_CHANNELS(channels), HWT_STREAM_FACE(face));
