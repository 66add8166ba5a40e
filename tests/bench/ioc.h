/* The device support under an IOC benchmark. ioc.c is linked with one of hwtree's, asyn's and an empty one. */
#ifndef BENCH_IOC_H
#define BENCH_IOC_H

#include <stdbool.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Loads the definitions of the device support, after Base's, and calls register_support. */
void side_define(void);
/* Makes devices whose channels hold scan 0 of "values.h". */
void side_create(unsigned devices, unsigned channels);
/* These two print the fields DTYP and INP: of an `ai`, and of a `longin` whose processing scans device 0. */
void side_print_channel(FILE *out, unsigned device, unsigned channel);
void side_print_trigger(FILE *out);
/* After the IOC has started, and outside the timing. */
void side_started(void);

/* For the sides. */
void load_definitions(const char *file, const char *folder);
void register_support(void);

#ifdef __cplusplus
}
#endif
#endif
