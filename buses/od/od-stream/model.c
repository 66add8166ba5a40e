/* The line to a board. The framing is the board's own work, so bytes only pass through. */
#include <hwtree/stream_model.h>

static void receive(hwt_model *model, const void *bytes, size_t length, bool end)
{
    hwt_model *board = hwt_model_child(model, 0);
    if (board) {
        hwt_wire_send(board, bytes, length, end);
    }
}

static void attention(hwt_model *model, hwt_model *board)
{
    char bytes[4096];
    size_t length = 0;
    /* What is ready goes on as one reply, since a wire holds few. */
    for (size_t count = 1; count > 0;) {
        count = hwt_wire_receive(board, bytes + length, sizeof bytes - length, NULL);
        length += count;
        if (count == 0 || length == sizeof bytes) {
            hwt_model_reply_bytes(model, 0, bytes, length);
            length = 0;
        }
    }
}

static const hwt_stream_face face = {.receive = receive};

HWT_MODEL(.name = "od-stream", .summary = "A line to a simulated board", .attention = attention, HWT_STREAM_FACE(face));
