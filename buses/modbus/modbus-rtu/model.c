/* The wire that the units share. A frame ends where its CRC comes right. */
#include "crc.h"

#include <hwtree/modbus_model.h>
#include <hwtree/stream_model.h>
#include <string.h>

struct settings {
    bool echo;
};

struct wire {
    uint8_t frame[256];
    size_t length;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, echo), .fallback = "false", .help = "it repeats each request"}};

static size_t least_length(const struct wire *wire)
{
    const unsigned function = wire->frame[1];
    return function == 15 || function == 16 ? 9U + wire->frame[6] : function == 22 ? 10 : function <= 6 ? 8 : 4;
}

static void answer(hwt_model *model, struct wire *wire)
{
    hwt_modbus_pdu request = {.length = wire->length - 3};
    hwt_modbus_pdu reply;
    memcpy(request.bytes, wire->frame + 1, request.length);
    if (((const struct settings *)hwt_model_settings(model))->echo) {
        hwt_model_reply_bytes(model, 0, wire->frame, wire->length);
    }
    const double delay = hwt_modbus_model_serve(model, wire->frame[0], &request, &reply);
    if (delay >= 0) {
        memcpy(wire->frame + 1, reply.bytes, reply.length);
        hwt_model_reply_bytes(model, delay, wire->frame, rtu_seal(wire->frame, 1 + reply.length));
    }
    wire->length = 0;
}

static void receive(hwt_model *model, const void *bytes, size_t length, bool end)
{
    (void)end;
    struct wire *wire = hwt_model_state(model);
    for (size_t i = 0; i < length; i++) {
        wire->length %= sizeof wire->frame;
        wire->frame[wire->length++] = ((const uint8_t *)bytes)[i];
        if (wire->length >= least_length(wire) && rtu_crc(wire->frame, wire->length) == 0) {
            answer(model, wire);
        }
    }
}

static const hwt_stream_face face = {.receive = receive};

HWT_MODEL(.name = "modbus-rtu", .summary = "A line with simulated Modbus units",
          .settings = HWT_SETTINGS(struct settings, keys), .state_size = sizeof(struct wire), HWT_STREAM_FACE(face));
