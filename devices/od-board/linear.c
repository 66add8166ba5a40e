/* Between raw values and units. */
#include "dictionary.h"

#include <math.h>

enum { MOST_PRECISION = 17 };

static const char *const units[] = {
    "",  "m",   "kg",  "s",   "K",     "mol",  "cd",  "Hz",  "N",   "Pa",  "J",  "V",
    "A", "rad", "F",   "C",   "kg/m3", "V/m",  "V m", "eV",  "J/K", "T",   "Wb", "kg m/s",
    "W", "Ohm", "N m", "m/s", "m/s2",  "m/s3", "%",   "rpm", "x",   "ppm",
};

const char *linear_unit(const struct object *linear)
{
    return linear->values[LINEAR_UNIT] < HWT_COUNT(units) ? units[linear->values[LINEAR_UNIT]] : NULL;
}

static long double raw_span(const struct object *linear)
{
    return linear->values[LINEAR_RAW_MAX] - linear->values[LINEAR_RAW_MIN];
}

static long double span(const struct object *linear)
{
    return (long double)as_float(linear->values[LINEAR_MAX]) - as_float(linear->values[LINEAR_MIN]);
}

/* Near the zero of a wide range the two products cancel, so what each lost by rounding is added back. */
double linear_value(const struct object *linear, uint64_t raw)
{
    const long double min = as_float(linear->values[LINEAR_MIN]);
    const long double max = as_float(linear->values[LINEAR_MAX]);
    const long double above = (long double)raw - linear->values[LINEAR_RAW_MIN];
    const long double below = (long double)linear->values[LINEAR_RAW_MAX] - raw;
    const long double low = min * below;
    const long double high = max * above;
    return (double)((low + high + (fmal(min, below, -low) + fmal(max, above, -high))) / raw_span(linear));
}

bool linear_raw(const struct object *linear, double value, uint64_t *raw)
{
    const long double from_min = (long double)value - as_float(linear->values[LINEAR_MIN]);
    const long double steps = roundl(from_min * raw_span(linear) / span(linear));
    const bool fits = steps >= 0 && steps <= raw_span(linear);
    *raw = linear->values[LINEAR_RAW_MIN] + (fits ? (uint64_t)steps : 0);
    return fits;
}

double linear_step(const struct object *linear)
{
    return (double)(span(linear) / raw_span(linear));
}

void linear_describe(const struct object *linear, hwt_channel_def *def)
{
    const double min = as_float(linear->values[LINEAR_MIN]);
    const double max = as_float(linear->values[LINEAR_MAX]);
    /* The slack keeps a step of 0.000099999 at four digits. */
    const double digits = ceil(-log10(fabs(linear_step(linear))) - 1e-6);
    def->unit = linear_unit(linear) ? linear_unit(linear) : "";
    def->min = fmin(min, max);
    def->max = fmax(min, max);
    def->precision = (int)fmax(0, fmin(digits, MOST_PRECISION));
}
