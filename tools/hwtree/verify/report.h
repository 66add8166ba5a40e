/* The lines that `hwtree verify` prints, and their tally. */
#ifndef HWTREE_VERIFY_REPORT_H
#define HWTREE_VERIFY_REPORT_H

#include <hwtree/types.h>

struct tally {
    unsigned passed, failed, unchecked;
};

void report_pass(struct tally *tally, const char *check, const char *format, ...) HWT_PRINTF(3, 4);
void report_failure(struct tally *tally, const char *check, const char *format, ...) HWT_PRINTF(3, 4);
void report_unchecked(struct tally *tally, const char *check, const char *format, ...) HWT_PRINTF(3, 4);

/* From now on, a driver that crashes or hangs ends the process with a line and a failure. */
void report_mishaps(void);

#endif
