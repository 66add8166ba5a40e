/* The meta-information file: which images it has for one device. */
#ifndef FIRMWARE_META_H
#define FIRMWARE_META_H

#include "sum.h"
#include "transfer.h"

struct choice {
    const char *module; /* the driver's own text; NULL past the last choice */
    long line;
    char image[FIRMWARE_PLACE_LENGTH + 1];
    char version[FIRMWARE_WORD_SIZE];
    char method[FIRMWARE_WORD_SIZE];
    char sums[SUM_KINDS][SUM_TEXT_SIZE]; /* "" for one that is not given */
};

/* Checks the whole file, and gives at least one choice. The caller frees `choices`, whatever the result. */
hwt_status meta_choose(const struct transfer *file, struct choice **choices, hwt_error *error);

#endif
