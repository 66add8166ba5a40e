/* The frames of docs/od-protocol.md, apart from any I/O. */
#ifndef OD_STREAM_FRAME_H
#define OD_STREAM_FRAME_H

#include <hwtree/od.h>

enum { FRAME_HEAD = 12, FRAME_CRC = 4, LEAST_PAYLOAD_LIMIT = 512, MOST_PAYLOAD = 131072 };
enum { MOST_FRAME = FRAME_HEAD + MOST_PAYLOAD + FRAME_CRC };
enum frame_kind { HELLO = 0x01, TRANSACTION, REPLY = 0x81, EVENT, CONFIRMATION };

struct frame {
    unsigned version;
    unsigned kind;
    uint32_t id;
    const uint8_t *payload;
    size_t length;
};

/* What one hello began. */
struct conversation {
    size_t limit;
    uint32_t request; /* the last one sent */
    bool awaits_reply;
    uint32_t last_event;
};

/* The functions that give a text give NULL, or what is wrong. */

/* `*size` is that of the frame at the start of `bytes`, as far as it is known. Only if that many are there is `frame`
 * filled in. */
const char *frame_cut(const uint8_t *bytes, size_t length, size_t *size, struct frame *frame);
/* Puts the head and the CRC around a payload at `bytes + FRAME_HEAD`, and gives the frame's size. */
size_t frame_seal(uint8_t *bytes, enum frame_kind kind, uint32_t id, size_t length);
/* Gives the payload's length, or 0 if it would be over the limit. */
size_t frame_put_ops(uint8_t *payload, size_t limit, const hwt_od_op *ops, size_t count);

const char *frame_read_hello(const struct frame *frame, struct conversation *conversation, hwt_od_board *board);
const char *frame_read_message(const struct frame *frame, struct conversation *conversation, hwt_od_op *ops,
                               size_t count, hwt_od_message *message);

#endif
