/* The values that the benchmarks' devices give, and that the programs expect. */
#ifndef BENCH_VALUES_H
#define BENCH_VALUES_H

#include <stdint.h>
#include <stdlib.h>

enum { SCAN_STEP = 1000000 };

/* No two channels, and no two scans, have the same. */
static inline double scan_value(uint64_t scan, unsigned channel)
{
    return (double)(scan * SCAN_STEP + channel);
}

/* What a device adds to its values: 0, unless BENCH_SPOIL is set to show that the checks can fail. */
static inline unsigned spoilage(void)
{
    return getenv("BENCH_SPOIL") ? 1 : 0;
}

#endif
