#include <hwtree/stream_model.h>

static void command(hwt_model *model, const char *text)
{
    hwt_model_reply(model, "%s", text);
}

static const hwt_stream_face face = {.delimiters = "\r", .command = command};

HWT_MODEL(.name = "serial_probe", HWT_STREAM_FACE(face));
