/* One-sided amplitude spectra, scaled so that a sine on a bin shows its amplitude whatever the window. */
#include "arithmetic.h"

#include <fftw3.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct spectrum {
    size_t size, hop, filled;
    double smoothing;
    double window_sum;
    bool has_result;
    float *frame;
    double *window, *input, *amplitudes;
    fftw_complex *output;
    fftw_plan plan;
};

static double cosines(double x, const double *weights, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        sum += (k % 2 ? -1 : 1) * weights[k] * cos(2 * M_PI * (double)k * x);
    }
    return sum;
}

/* `x` runs from 0 to just below 1: these are the periodic forms, which suit a transform. */
static double window_at(enum window window, double x)
{
    const double from_middle = fabs(2 * x - 1);
    switch (window) {
    case BARTLETT:
        return 1 - from_middle;
    case BLACKMAN:
        return cosines(x, (const double[]){0.42, 0.5, 0.08}, 3);
    case FLATTOP:
        return cosines(x, (const double[]){0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368}, 5);
    case HANN:
        return cosines(x, (const double[]){0.5, 0.5}, 2);
    case HAMMING:
        return cosines(x, (const double[]){0.54, 0.46}, 2);
    case TUKEY:
        return from_middle <= 0.5 ? 1 : 0.5 - 0.5 * cos(2 * M_PI * from_middle);
    case WELCH:
        return 1 - from_middle * from_middle;
    default:
        return 1;
    }
}

void spectrum_destroy(struct spectrum *spectrum)
{
    if (spectrum->plan) {
        fftw_destroy_plan(spectrum->plan);
    }
    fftw_free(spectrum->input);
    fftw_free(spectrum->output);
    free(spectrum->frame);
    free(spectrum->window);
    free(spectrum->amplitudes);
    free(spectrum);
}

struct spectrum *spectrum_create(const struct spectrum_plan *plan)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const size_t size = plan->size;
    const size_t shared = (size_t)lround(plan->overlap * (double)size);
    struct spectrum *spectrum = malloc(sizeof *spectrum);
    if (!spectrum) {
        return NULL;
    }
    *spectrum = (struct spectrum){.size = size,
                                  .hop = shared < size ? size - shared : 1,
                                  .smoothing = plan->smoothing,
                                  .frame = malloc(size * sizeof(float)),
                                  .window = malloc(size * sizeof(double)),
                                  .amplitudes = malloc((size / 2 + 1) * sizeof(double)),
                                  .input = fftw_alloc_real(size),
                                  .output = fftw_alloc_complex(size / 2 + 1)};
    pthread_once(&once, fftw_make_planner_thread_safe);
    if (spectrum->frame && spectrum->window && spectrum->amplitudes && spectrum->input && spectrum->output) {
        spectrum->plan = fftw_plan_dft_r2c_1d((int)size, spectrum->input, spectrum->output, FFTW_ESTIMATE);
    }
    if (!spectrum->plan) {
        spectrum_destroy(spectrum);
        return NULL;
    }
    for (size_t i = 0; i < size; i++) {
        spectrum->window[i] = window_at(plan->window, (double)i / (double)size);
        spectrum->window_sum += spectrum->window[i];
    }
    return spectrum;
}

void spectrum_restart(struct spectrum *spectrum)
{
    spectrum->filled = 0;
}

void spectrum_forget(struct spectrum *spectrum)
{
    spectrum->has_result = false;
}

static void transform(struct spectrum *spectrum)
{
    for (size_t i = 0; i < spectrum->size; i++) {
        spectrum->input[i] = spectrum->frame[i] * spectrum->window[i];
    }
    fftw_execute(spectrum->plan);
    bool is_finite = true;
    for (size_t bin = 0; bin <= spectrum->size / 2; bin++) {
        const double *z = spectrum->output[bin];
        const double sides = bin == 0 || 2 * bin == spectrum->size ? 1 : 2;
        const double now = sides * sqrt(z[0] * z[0] + z[1] * z[1]) / spectrum->window_sum;
        double *shown = &spectrum->amplitudes[bin];
        *shown = spectrum->has_result ? spectrum->smoothing * *shown + (1 - spectrum->smoothing) * now : now;
        is_finite = is_finite && isfinite(now);
    }
    /* The smoothing would never forget a NaN. */
    spectrum->has_result = is_finite;
}

size_t spectrum_feed(struct spectrum *spectrum, const float *samples, size_t count, const double **amplitudes)
{
    const size_t room = spectrum->size - spectrum->filled;
    const size_t taken = count < room ? count : room;
    memcpy(spectrum->frame + spectrum->filled, samples, taken * sizeof *samples);
    spectrum->filled += taken;
    *amplitudes = NULL;
    if (taken == room) {
        transform(spectrum);
        spectrum->filled -= spectrum->hop;
        memmove(spectrum->frame, spectrum->frame + spectrum->hop, spectrum->filled * sizeof *samples);
        *amplitudes = spectrum->amplitudes;
    }
    return taken;
}
