/* Takes any message, and answers none. */
#include <hwtree/stream_model.h>

static void command(hwt_model *model, const char *text)
{
    (void)model;
    (void)text;
}

static const hwt_stream_face face = {.delimiters = "\n", .command = command};

HWT_MODEL(.name = "flashable_meter", HWT_STREAM_FACE(face));
