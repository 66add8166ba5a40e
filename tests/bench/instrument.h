/* Instruments on loopback. To "V? N" one answers instrument_value(N, the number of questions on that connection). */
#ifndef BENCH_INSTRUMENT_H
#define BENCH_INSTRUMENT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { INSTRUMENT_STEP = 1000000000 };

static inline uint64_t instrument_value(uint64_t instrument, uint64_t questions)
{
    return instrument * INSTRUMENT_STEP + questions;
}

struct instrument_ports {
    unsigned answering, mute;
};

/* Serves them in a child process that ends with this one. Call it from the main thread, before any other exists. */
struct instrument_ports instruments_start(void);

#ifdef __cplusplus
}
#endif
#endif
