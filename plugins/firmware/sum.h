/* The checksums that a meta-information file may give. */
#ifndef FIRMWARE_SUM_H
#define FIRMWARE_SUM_H

#include "transfer.h"

enum sum_kind { SUM_SHA256, SUM_SHA1, SUM_KINDS };
enum { SUM_TEXT_SIZE = 65 };

/* The name of its attribute. */
const char *sum_name(enum sum_kind kind);
size_t sum_digits(enum sum_kind kind);
/* `expected` is in hexadecimal, in either case. */
hwt_status sum_verify(enum sum_kind kind, const char *expected, const struct transfer *image, hwt_error *error);

#endif
