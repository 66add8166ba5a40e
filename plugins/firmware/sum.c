#include "sum.h"

#include <nettle/base16.h>
#include <nettle/nettle-meta.h>
#include <nettle/sha1.h>
#include <nettle/sha2.h>
#include <strings.h>

enum { BYTES_BETWEEN_CANCEL_CHECKS = 1 << 20 };

static const struct nettle_hash *const hashes[SUM_KINDS] = {[SUM_SHA256] = &nettle_sha256, [SUM_SHA1] = &nettle_sha1};

const char *sum_name(enum sum_kind kind)
{
    return hashes[kind]->name;
}

size_t sum_digits(enum sum_kind kind)
{
    return BASE16_ENCODE_LENGTH(hashes[kind]->digest_size);
}

hwt_status sum_verify(enum sum_kind kind, const char *expected, const struct transfer *image, hwt_error *error)
{
    const struct nettle_hash *hash = hashes[kind];
    union {
        struct sha1_ctx sha1;
        struct sha256_ctx sha256;
    } state;
    hash->init(&state);
    for (size_t done = 0; done < image->size; done += BYTES_BETWEEN_CANCEL_CHECKS) {
        const size_t left = image->size - done;
        HWT_TRY(transfer_check(image, image->found_at, image->size, error));
        hash->update(&state, left < BYTES_BETWEEN_CANCEL_CHECKS ? left : BYTES_BETWEEN_CANCEL_CHECKS,
                     image->data + done);
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    char actual[SUM_TEXT_SIZE] = "";
    hash->digest(&state, hash->digest_size, digest);
    base16_encode_update(actual, hash->digest_size, digest);
    if (strcasecmp(actual, expected) != 0) {
        return hwt_error_set(error, HWT_REFUSED, "wrong checksum: the %s of %.250s (%zu bytes) is %s, not %s",
                             hash->name, image->found_at, image->size, actual, expected);
    }
    return HWT_OK;
}
