#include "transfer.h"

#include <stdlib.h>

hwt_status transfer_run(struct transfer *transfer, const char *base, const char *place, hwt_error *error)
{
    for (const char *c = place; *c; c++) {
        if ((unsigned char)*c < ' ') {
            char shown[200];
            return hwt_error_set(error, HWT_REFUSED, "'%s' has a control character",
                                 hwt_escape(shown, sizeof shown, place, strlen(place)));
        }
    }
    HWT_TRY(transfer_check(transfer, place, 0, error));
    /* What a server sent can never name a local file. */
    const bool is_remote = firmware_is_url(place) || (base && firmware_is_url(base));
    return is_remote ? download(transfer, firmware_is_url(place) ? NULL : base, place, error)
                     : file_read(transfer, base, place, error);
}

void transfer_free(struct transfer *transfer)
{
    free(transfer->data);
    free(transfer->found_at);
}

static hwt_status too_large(const struct transfer *transfer, const char *place, hwt_error *error)
{
    return hwt_error_set(error, HWT_REFUSED, "%.300s is too large: %s is %zu bytes", place, transfer->limit_name,
                         transfer->limit);
}

hwt_status transfer_check(const struct transfer *transfer, const char *place, uint64_t expected, hwt_error *error)
{
    const struct firmware_order *order = transfer->order;
    const double part = expected && transfer->size <= expected ? (double)transfer->size / (double)expected : 0;
    if (!order->goes_on(order->context, transfer->activity, transfer->from + part * (transfer->to - transfer->from))) {
        return hwt_error_set(error, HWT_CANCELLED, "the tree is stopping");
    }
    return expected > transfer->limit ? too_large(transfer, place, error) : HWT_OK;
}

hwt_status transfer_append(struct transfer *transfer, const char *place, const void *bytes, size_t size,
                           hwt_error *error)
{
    if (size > transfer->limit - transfer->size) {
        return too_large(transfer, place, error);
    }
    if (size > transfer->capacity - transfer->size) {
        const size_t doubled = 2 * (transfer->size + size);
        const size_t capacity = doubled < transfer->limit ? doubled : transfer->limit;
        uint8_t *grown = realloc(transfer->data, capacity);
        if (!grown) {
            return out_of_memory(error);
        }
        transfer->data = grown;
        transfer->capacity = capacity;
    }
    if (size) {
        memcpy(transfer->data + transfer->size, bytes, size);
        transfer->size += size;
    }
    return HWT_OK;
}
