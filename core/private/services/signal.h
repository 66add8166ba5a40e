/* The arithmetic behind emulated lines. Each function is safe in any thread, on data of its own. */
#ifndef HWT_SERVICES_SIGNAL_H
#define HWT_SERVICES_SIGNAL_H

#include "services/service.h"

struct numbers {
    const double *at;
    size_t count;
};

struct span {
    double low, high;
};

/* These two are in the order of their channels' labels. */
enum window { NO_WINDOW, BARTLETT, BLACKMAN, FLATTOP, HANN, HAMMING, TUKEY, WELCH };
enum shape { WAVEFORM, SPLINE, SINE, PULSE, SAWTOOTH };

struct spectrum_plan {
    size_t size;
    enum window window;
    double overlap, smoothing;
};

struct wave {
    enum shape shape; /* not WAVEFORM */
    double amplitude, offset, duty;
    struct numbers spline;
};

struct frame {
    void *data;
    hwt_element element;
    unsigned width, height, bits;
    hwt_layout layout;
};

static inline unsigned samples_per_pixel(hwt_layout layout)
{
    return layout == HWT_GRAYSCALE ? 1 : layout <= HWT_BGR ? 3 : 4;
}

struct spectrum;

/* A `problem` gives NULL or what is wrong; the other functions rely on that check. All numbers are finite. */
struct signal_ops {
    const char *(*spline_problem)(struct numbers spline);
    void (*spline_apply)(struct numbers spline, double *values, size_t count);
    struct span (*spline_range)(struct numbers spline, struct span over);
    /* Whether it is continuous there, and only rises or only falls. */
    bool (*spline_has_inverse)(struct numbers spline, struct span over);
    void (*spline_invert)(struct numbers spline, struct span over, double *values, size_t count);

    const char *(*filter_problem)(struct numbers filter);
    /* `state` has room for as many numbers as the filter, and starts zeroed. */
    void (*filter_apply)(struct numbers filter, double *state, double *values, size_t count);

    /* NULL when memory is short. */
    struct spectrum *(*spectrum_create)(const struct spectrum_plan *plan);
    void (*spectrum_destroy)(struct spectrum *spectrum);
    /* Drops the unfinished frame, and keeps what the smoothing remembers. */
    void (*spectrum_restart)(struct spectrum *spectrum);
    /* The next spectrum owes nothing to those before. */
    void (*spectrum_forget)(struct spectrum *spectrum);
    /* Takes samples up to the end of a frame, and says how many. `amplitudes` is then its size / 2 + 1 results, valid
     * until the next call; otherwise NULL. */
    size_t (*spectrum_feed)(struct spectrum *spectrum, const float *samples, size_t count, const double **amplitudes);

    /* A whole cycle is 2^64 in `phase` and `step`. */
    void (*wave_fill)(const struct wave *wave, uint64_t phase, uint64_t step, double *values, size_t count);

    /* `to` lies within `from`, has its element type, and no more bits. */
    void (*frame_convert)(const struct frame *from, unsigned x, unsigned y, const struct frame *to);
};

#endif
