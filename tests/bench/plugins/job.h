/* The message JOB, by which a benchmark program runs a timing loop of its own as driver code. */
#ifndef BENCH_JOB_H
#define BENCH_JOB_H

#include <hwtree/driver.h>

/* Weak, as other programs load these plugins too. */
HWT_API __attribute__((weak)) void bench_job(hwt_io *io);

static inline hwt_status run_job(hwt_io *io, const char *const *parameters)
{
    (void)parameters;
    if (!bench_job) {
        return hwt_fail(io, HWT_UNSUPPORTED, "this program has no job");
    }
    bench_job(io);
    return HWT_OK;
}

#endif
