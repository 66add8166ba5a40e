/* A chain of sections, each of them the counts of b and of a, then b, then a. */
#include "arithmetic.h"

#include <math.h>
#include <string.h>

enum { HEAD = 2, MOST_A = 32 };

struct section {
    size_t b_count, a_count;
    const double *b, *a;
    size_t length;
};

static struct section section_at(const double *numbers)
{
    const size_t b_count = (size_t)numbers[0];
    const size_t a_count = (size_t)numbers[1];
    return (struct section){b_count, a_count, numbers + HEAD, numbers + HEAD + b_count, HEAD + b_count + a_count};
}

/* The Schur-Cohn test: all poles lie inside the unit circle if each reflection coefficient does. */
static bool is_stable(const struct section *section)
{
    long double a[MOST_A];
    long double lower[MOST_A];
    for (size_t i = 0; i < section->a_count; i++) {
        a[i] = section->a[i];
    }
    for (size_t order = section->a_count; order-- > 1;) {
        const long double reflection = a[order] / a[0];
        if (!(fabsl(reflection) < 1)) {
            return false;
        }
        for (size_t i = 0; i < order; i++) {
            lower[i] = a[i] - reflection * a[order - i];
        }
        memcpy(a, lower, order * sizeof *a);
    }
    return true;
}

const char *filter_problem(struct numbers filter)
{
    for (size_t at = 0; at < filter.count; at += section_at(filter.at + at).length) {
        const double *head = filter.at + at;
        if (filter.count - at < HEAD || head[0] < 1 || head[1] < 1 || head[0] != floor(head[0]) ||
            head[1] != floor(head[1]) || head[0] + head[1] > (double)(filter.count - at - HEAD)) {
            return "each section of a filter is the count of b, the count of a, then b, then a; a FIR's a is just 1";
        }
        const struct section section = section_at(head);
        if (section.a_count > MOST_A) {
            return "a section may have at most 32 coefficients a; part the filter into sections of second order";
        }
        if (section.a[0] == 0) {
            return "the first coefficient a of a section must not be 0";
        }
        if (!is_stable(&section)) {
            return "the filter is unstable: it has a pole on or outside the unit circle";
        }
    }
    return NULL;
}

/* Transposed direct form II. The state's last number stays 0. */
static void section_apply(const struct section *section, double *state, double *values, size_t count)
{
    const size_t longer = section->b_count > section->a_count ? section->b_count : section->a_count;
    for (size_t i = 0; i < count; i++) {
        const double x = values[i];
        double y = (state[0] + section->b[0] * x) / section->a[0];
        /* A decaying state would become subnormal, and then a hundred times as slow. */
        y = fabs(y) < 1e-200 ? 0 : y;
        for (size_t k = 1; k < longer; k++) {
            state[k - 1] = state[k] + (k < section->b_count ? section->b[k] * x : 0) -
                           (k < section->a_count ? section->a[k] * y : 0);
        }
        values[i] = y;
    }
}

void filter_apply(struct numbers filter, double *state, double *values, size_t count)
{
    for (size_t at = 0; at < filter.count;) {
        const struct section section = section_at(filter.at + at);
        section_apply(&section, state + at, values, count);
        at += section.length;
    }
}
