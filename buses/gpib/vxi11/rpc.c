#include "rpc.h"

#include <string.h>

enum { CALL, REPLY, RPC_VERSION = 2, MOST_VERIFIER = 400 };

static const uint32_t last_fragment = 0x80000000;

static uint32_t word_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static size_t put_word(uint8_t *bytes, size_t at, uint32_t word)
{
    for (size_t i = 0; i < 4; i++) {
        bytes[at + i] = (uint8_t)(word >> (24 - 8 * i));
    }
    return at + 4;
}

static hwt_status malformed(hwt_io *io, const struct rpc *rpc)
{
    return hwt_fail(io, HWT_DISCONNECTED, "%s sent something that is no fitting RPC reply", rpc->link.name);
}

hwt_status rpc_take_word(hwt_io *io, struct rpc *rpc, uint32_t *word)
{
    if (rpc->length - rpc->taken < 4) {
        return malformed(io, rpc);
    }
    *word = word_at(rpc->record + rpc->taken);
    rpc->taken += 4;
    return HWT_OK;
}

hwt_status rpc_take_data(hwt_io *io, struct rpc *rpc, void *data, size_t capacity, size_t *size)
{
    uint32_t length = 0;
    HWT_TRY(rpc_take_word(io, rpc, &length));
    if (length > capacity || length > rpc->length - rpc->taken) {
        return malformed(io, rpc);
    }
    memcpy(data, rpc->record + rpc->taken, *size = length);
    const size_t end = rpc->taken + (length + 3) / 4 * 4;
    rpc->taken = end < rpc->length ? end : rpc->length;
    return HWT_OK;
}

static hwt_status receive_record(hwt_io *io, struct rpc *rpc, hwt_time deadline)
{
    for (bool is_last = false; !is_last;) {
        size_t count = 0;
        while (rpc->mark_length < 4) {
            HWT_TRY(link_receive(io, &rpc->link, rpc->mark + rpc->mark_length, 4 - rpc->mark_length, &count, deadline));
            rpc->mark_length += count;
            rpc->fragment_left = word_at(rpc->mark) & ~last_fragment;
        }
        if (rpc->fragment_left > sizeof rpc->record - rpc->length) {
            return malformed(io, rpc);
        }
        while (rpc->fragment_left) {
            HWT_TRY(link_receive(io, &rpc->link, rpc->record + rpc->length, rpc->fragment_left, &count, deadline));
            rpc->length += count;
            rpc->fragment_left -= count;
        }
        is_last = word_at(rpc->mark) & last_fragment;
        rpc->mark_length = 0;
        HWT_TRY(is_last || hwt_now() < deadline ? HWT_OK : HWT_TIMEOUT);
    }
    return HWT_OK;
}

static hwt_status await_reply(hwt_io *io, struct rpc *rpc, hwt_time deadline)
{
    const hwt_status status = receive_record(io, rpc, deadline < rpc->answer_due ? deadline : rpc->answer_due);
    if (status == HWT_BAD_REPLY || (status == HWT_TIMEOUT && hwt_now() >= rpc->answer_due)) {
        return hwt_fail(io, HWT_DISCONNECTED, "%s has stopped answering", rpc->link.name);
    }
    rpc->answer_due = status == HWT_OK ? 0 : rpc->answer_due;
    return status;
}

static hwt_status take_header(hwt_io *io, struct rpc *rpc, uint32_t procedure)
{
    uint32_t words[5] = {0};
    uint8_t verifier[MOST_VERIFIER];
    for (size_t i = 0; i < 4; i++) {
        HWT_TRY(rpc_take_word(io, rpc, &words[i]));
    }
    if (words[0] != rpc->call_number || words[1] != REPLY || words[2] != 0) {
        return malformed(io, rpc);
    }
    HWT_TRY(rpc_take_data(io, rpc, verifier, sizeof verifier, &(size_t){0}));
    HWT_TRY(rpc_take_word(io, rpc, &words[4]));
    return words[4] == 0 ? HWT_OK
                         : hwt_fail(io, HWT_UNSUPPORTED, "%s turned down procedure %u of RPC program %u",
                                    rpc->link.name, procedure, rpc->program);
}

hwt_status rpc_call(hwt_io *io, struct rpc *rpc, const struct rpc_call *call, hwt_time deadline)
{
    HWT_TRY(rpc->answer_due ? await_reply(io, rpc, deadline) : HWT_OK);
    /* The four zeros are empty credentials and an empty verifier. */
    const uint32_t header[] = {
        ++rpc->call_number, CALL, RPC_VERSION, rpc->program, rpc->version, call->procedure, 0, 0, 0, 0};
    uint8_t bytes[RPC_RECORD_SIZE] = {0};
    size_t length = 4;
    for (size_t i = 0; i < HWT_COUNT(header) + call->word_count; i++) {
        length = put_word(bytes, length, i < HWT_COUNT(header) ? header[i] : call->words[i - HWT_COUNT(header)]);
    }
    if (call->has_data) {
        length = put_word(bytes, length, (uint32_t)call->size);
        memcpy(bytes + length, call->data, call->size);
        length += (call->size + 3) / 4 * 4;
    }
    put_word(bytes, 0, last_fragment | (uint32_t)(length - 4));
    rpc->length = rpc->taken = 0;
    rpc->answer_due = deadline + (hwt_time)(hwt_io_timeout(io) * 1e9);
    HWT_TRY(link_send(io, &rpc->link, bytes, length, rpc->answer_due));
    HWT_TRY(await_reply(io, rpc, rpc->answer_due));
    return take_header(io, rpc, call->procedure);
}
