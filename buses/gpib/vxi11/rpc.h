/* The client's side of ONC RPC over TCP, one call at a time. All of it runs in the lane. */
#ifndef VXI11_RPC_H
#define VXI11_RPC_H

#include "link.h"

enum { RPC_MOST_DATA = 4096, RPC_RECORD_SIZE = RPC_MOST_DATA + 512 };

struct rpc {
    struct link link;
    uint32_t program, version;
    uint32_t call_number;
    hwt_time answer_due; /* of a call that was given up on, which the server still works at; else 0 */

    /* Receiving can stop anywhere, and go on at the next call. */
    uint8_t mark[4];
    size_t mark_length, fragment_left;
    uint8_t record[RPC_RECORD_SIZE];
    size_t length, taken;
};

struct rpc_call {
    uint32_t procedure;
    uint32_t words[8];
    size_t word_count;
    bool has_data; /* it follows the words */
    const void *data;
    size_t size;
};

/* The reply is awaited until `deadline` and then the device's timeout, after which the link counts as lost.
 * HWT_TIMEOUT, with nothing sent, if the server is still busy with an abandoned call. */
hwt_status rpc_call(hwt_io *io, struct rpc *rpc, const struct rpc_call *call, hwt_time deadline);
/* These take the next part of the reply. HWT_DISCONNECTED if it is not there. */
hwt_status rpc_take_word(hwt_io *io, struct rpc *rpc, uint32_t *word);
hwt_status rpc_take_data(hwt_io *io, struct rpc *rpc, void *data, size_t capacity, size_t *size);

#endif
