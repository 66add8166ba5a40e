/* What the benchmark programs share, on hwtree's side and on asyn's. Each prints its figures as lines of "NAME NUMBER",
 * and exits with 1 on a wrong result. */
#ifndef BENCH_HARNESS_H
#define BENCH_HARNESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* How long to wait for what must happen. It bounds a hang, and is no part of any figure. */
enum { PATIENCE_SECONDS = 120 };

__attribute__((noreturn, format(printf, 1, 2))) void fail(const char *format, ...);
#define EXPECT(condition, ...) (__builtin_expect(!!(condition), 1) ? (void)0 : fail("wrong result: " __VA_ARGS__))

void report(const char *name, double figure);
double positive_argument(const char *text);
int64_t now_ns(void);
void sleep_seconds(double seconds);
double peak_megabytes(void);
double cpu_seconds(void);
void *allocate(size_t count, size_t size);
void allow_many_files(void);

/* A file that is removed when the program exits. */
FILE *scratch_file(const char **path);

struct series {
    double *figures;
    size_t count, capacity;
};

void series_add(struct series *series, double figure);
/* By nearest rank. Sorts the series. */
double series_percentile(struct series *series, double percent);

struct contender {
    const char *name;
    void (*run)(void *context, size_t repeats);
    void *context;
};

/* Runs the contenders by turns, in batches of about a millisecond, and reports for each the median batch's
 * nanoseconds for one repeat. */
void race(const struct contender *contenders, size_t count, double seconds);

#ifdef __cplusplus
}
#endif
#endif
