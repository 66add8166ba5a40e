/* Piecewise cubics. The first and the last segment reach on without end. */
#include "arithmetic.h"

#include <math.h>

enum { START, A, B, C, D, SEGMENT };

const char *spline_problem(struct numbers spline)
{
    if (spline.count % SEGMENT) {
        return "a spline has five numbers for each segment: its start, then a, b, c and d";
    }
    for (size_t i = SEGMENT; i < spline.count; i += SEGMENT) {
        if (spline.at[i] <= spline.at[i - SEGMENT]) {
            return "each segment of a spline must start above the one before";
        }
    }
    return NULL;
}

static const double *segment_of(struct numbers spline, double x)
{
    size_t low = 0;
    for (size_t high = spline.count / SEGMENT; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(spline.at[middle * SEGMENT] <= x ? &low : &high) = middle;
    }
    return spline.at + low * SEGMENT;
}

static double cubic(const double *segment, double x)
{
    const double t = x - segment[START];
    return segment[A] + t * (segment[B] + t * (segment[C] + t * segment[D]));
}

void spline_apply(struct numbers spline, double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = cubic(segment_of(spline, values[i]), values[i]);
    }
}

/* What a spline does over a span. */
struct course {
    struct span range;
    double last;
    double rise, fall, jumps; /* in all */
};

static void pass(struct course *course, double value)
{
    course->rise += fmax(value - course->last, 0);
    course->fall += fmax(course->last - value, 0);
    course->range = (struct span){fmin(course->range.low, value), fmax(course->range.high, value)};
    course->range.high = isnan(value) ? INFINITY : course->range.high;
    course->last = value;
}

/* Between the roots of its derivative, a cubic goes one way. */
static void pass_turns(struct course *course, const double *segment, struct span over)
{
    /* Scaled to about 1, as the squares of huge coefficients would overflow and hide a turn. */
    const double size = fmax(fabs(segment[B]), fmax(fabs(segment[C]), fabs(segment[D])));
    const double b = segment[B] / size;
    const double c = segment[C] / size;
    const double d = segment[D] / size;
    const double q = -(c + copysign(sqrt(c * c - 3 * d * b), c));
    const double one = segment[START] + q / (3 * d);
    const double other = segment[START] + b / q;
    const double turns[] = {fmin(one, other), fmax(one, other)};
    for (size_t i = 0; i < HWT_COUNT(turns); i++) {
        if (turns[i] > over.low && turns[i] < over.high) {
            pass(course, cubic(segment, turns[i]));
        }
    }
}

static struct course follow(struct numbers spline, struct span over)
{
    const double *segment = segment_of(spline, over.low);
    const double first = cubic(segment, over.low);
    struct course course = {.range = {first, first}, .last = first};
    for (double x = over.low; x < over.high; segment += SEGMENT) {
        const bool is_last = segment + SEGMENT == spline.at + spline.count;
        const double end = is_last ? over.high : fmin(segment[SEGMENT + START], over.high);
        course.jumps += fabs(cubic(segment, x) - course.last);
        pass(&course, cubic(segment, x));
        pass_turns(&course, segment, (struct span){x, end});
        pass(&course, cubic(segment, end));
        x = end;
    }
    return course;
}

struct span spline_range(struct numbers spline, struct span over)
{
    return follow(spline, over).range;
}

bool spline_has_inverse(struct numbers spline, struct span over)
{
    const struct course course = follow(spline, over);
    /* Coefficients that were typed with seven digits do not meet exactly. */
    const double slack = 1e-6 * (course.range.high - course.range.low);
    return slack > 0 && isfinite(slack) && course.jumps <= slack && fmin(course.rise, course.fall) <= slack;
}

void spline_invert(struct numbers spline, struct span over, double *values, size_t count)
{
    enum { HALVINGS = 40 };
    double ends[] = {over.low, over.high};
    spline_apply(spline, ends, 2);
    for (size_t i = 0; i < count; i++) {
        struct span within = over;
        for (int halving = 0; halving < HALVINGS; halving++) {
            const double x = (within.low + within.high) / 2;
            *((cubic(segment_of(spline, x), x) < values[i]) == (ends[0] < ends[1]) ? &within.low : &within.high) = x;
        }
        values[i] = (within.low + within.high) / 2;
    }
}
