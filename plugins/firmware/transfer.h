/* Reading one file or URL into memory, if it lies under the config's sources. */
#ifndef FIRMWARE_TRANSFER_H
#define FIRMWARE_TRANSFER_H

#include <services/firmware.h>

struct transfer {
    const struct firmware_order *order;
    size_t limit;           /* in bytes */
    const char *limit_name; /* for the error */
    const char *activity;
    double from, to; /* its share of the order's progress */

    uint8_t *data;
    size_t size, capacity;
    char *found_at; /* where it really was, after links and redirects */
};

/* `place` may be relative to `base`, the `found_at` of another transfer; or, if that is NULL, to a source folder. */
hwt_status transfer_run(struct transfer *transfer, const char *base, const char *place, hwt_error *error);
void transfer_free(struct transfer *transfer);

/* For the two kinds below. `expected` is the whole size, or 0 if that is not known. */
hwt_status transfer_check(const struct transfer *transfer, const char *place, uint64_t expected, hwt_error *error);
hwt_status transfer_append(struct transfer *transfer, const char *place, const void *bytes, size_t size,
                           hwt_error *error);

/* file.c, download.c */
hwt_status file_read(struct transfer *transfer, const char *base, const char *path, hwt_error *error);
hwt_status download(struct transfer *transfer, const char *base, const char *url, hwt_error *error);

static inline hwt_status out_of_memory(hwt_error *error)
{
    hwt_error_set(error, HWT_NO_MEMORY, "out of memory");
    return HWT_NO_MEMORY;
}

#endif
