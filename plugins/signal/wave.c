/* Periodic signals. The phase is a whole number, so no rounding builds up and a cut between blocks changes nothing. */
#include "arithmetic.h"

#include <math.h>

/* Between -1 and 1. */
static double unit_wave(const struct wave *wave, double x)
{
    switch (wave->shape) {
    case PULSE:
        return x < wave->duty ? 1 : -1;
    case SAWTOOTH:
        return x < wave->duty ? 2 * x / wave->duty - 1 : 1 - 2 * (x - wave->duty) / (1 - wave->duty);
    default:
        return sin(2 * M_PI * x);
    }
}

void wave_fill(const struct wave *wave, uint64_t phase, uint64_t step, double *values, size_t count)
{
    for (size_t i = 0; i < count; i++, phase += step) {
        const double x = (double)(phase >> 11) * 0x1p-53;
        values[i] = wave->shape == SPLINE ? x : wave->offset + wave->amplitude * unit_wave(wave, x);
    }
    if (wave->shape == SPLINE) {
        spline_apply(wave->spline, values, count);
    }
}
