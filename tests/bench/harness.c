#include "harness.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { BATCH_NS = 1000000, LEAST_BATCHES = 5, SIZING_TRIES = 3, MOST_SCRATCH_FILES = 4 };

static char scratch_paths[MOST_SCRATCH_FILES][256];
static size_t scratch_count;

static void remove_scratch_files(void)
{
    for (size_t i = 0; i < scratch_count; i++) {
        unlink(scratch_paths[i]);
    }
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    remove_scratch_files();
    /* Exit handlers could wait for the very lane that this thread holds. */
    _exit(1);
}

void report(const char *name, double figure)
{
    printf("%s %.9g\n", name, figure);
    fflush(stdout);
}

double positive_argument(const char *text)
{
    char *end = NULL;
    const double number = strtod(text, &end);
    if (*end || !(number > 0 && number < 1e9)) {
        fail("'%s' is not a positive number", text);
    }
    return number;
}

int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

void sleep_seconds(double seconds)
{
    struct timespec left = {(time_t)seconds, (long)((seconds - (double)(time_t)seconds) * 1e9)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}

/* Not getrusage, whose peak includes that of the process which started this one. */
double peak_megabytes(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    while (status && fgets(line, sizeof line, status)) {
        if (strncmp(line, "VmHWM:", 6) == 0) {
            fclose(status);
            return strtod(line + 6, NULL) * 1024 / 1e6;
        }
    }
    fail("/proc/self/status gives no VmHWM");
}

double cpu_seconds(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory) {
        fail("out of memory");
    }
    return memory;
}

void allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

FILE *scratch_file(const char **path)
{
    if (scratch_count == MOST_SCRATCH_FILES) {
        fail("too many scratch files");
    }
    const char *folder = getenv("TMPDIR");
    char *name = scratch_paths[scratch_count];
    snprintf(name, sizeof scratch_paths[0], "%s/hwtree-bench-XXXXXX", folder ? folder : P_tmpdir);
    FILE *file = fdopen(mkstemp(name), "w");
    if (!file) {
        fail("cannot create %s", name);
    }
    if (scratch_count++ == 0) {
        atexit(remove_scratch_files);
    }
    *path = name;
    return file;
}

void series_add(struct series *series, double figure)
{
    if (series->count == series->capacity) {
        series->capacity = series->capacity ? 2 * series->capacity : 1 << 14;
        double *figures = realloc(series->figures, series->capacity * sizeof *figures);
        if (!figures) {
            fail("out of memory");
        }
        series->figures = figures;
    }
    series->figures[series->count++] = figure;
}

static int ascending(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

double series_percentile(struct series *series, double percent)
{
    if (series->count == 0) {
        fail("nothing was measured");
    }
    qsort(series->figures, series->count, sizeof *series->figures, ascending);
    const double rank = percent * (double)series->count / 100;
    const size_t whole = (size_t)rank;
    return series->figures[whole == 0 || (double)whole < rank ? whole : whole - 1];
}

static int64_t time_batch(const struct contender *contender, size_t repeats)
{
    const int64_t start = now_ns();
    contender->run(contender->context, repeats);
    return now_ns() - start;
}

/* Also the warm-up. A batch must be long several times running, as a preemption makes any one so. */
static size_t size_batch(const struct contender *contender)
{
    size_t repeats = 1;
    for (int long_ones = 0; long_ones < SIZING_TRIES;) {
        const bool is_long = time_batch(contender, repeats) >= BATCH_NS / 2;
        long_ones = is_long ? long_ones + 1 : 0;
        repeats *= is_long ? 1 : 2;
    }
    return repeats;
}

void race(const struct contender *contenders, size_t count, double seconds)
{
    struct {
        size_t repeats;
        struct series times;
    } *entries = allocate(count, sizeof *entries);
    for (size_t i = 0; i < count; i++) {
        entries[i].repeats = size_batch(&contenders[i]);
    }
    const int64_t end = now_ns() + (int64_t)(seconds * 1e9);
    for (size_t turn = 0; turn < LEAST_BATCHES || now_ns() < end; turn++) {
        for (size_t i = 0; i < count; i++) {
            const size_t repeats = entries[i].repeats;
            series_add(&entries[i].times, (double)time_batch(&contenders[i], repeats) / (double)repeats);
        }
    }
    for (size_t i = 0; i < count; i++) {
        report(contenders[i].name, series_percentile(&entries[i].times, 50));
        free(entries[i].times.figures);
    }
    free(entries);
}
