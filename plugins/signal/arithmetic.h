/* The members of struct signal_ops, which describes them. */
#ifndef HWT_SIGNAL_ARITHMETIC_H
#define HWT_SIGNAL_ARITHMETIC_H

#include "services/signal.h"

const char *spline_problem(struct numbers spline);
void spline_apply(struct numbers spline, double *values, size_t count);
struct span spline_range(struct numbers spline, struct span over);
bool spline_has_inverse(struct numbers spline, struct span over);
void spline_invert(struct numbers spline, struct span over, double *values, size_t count);

const char *filter_problem(struct numbers filter);
void filter_apply(struct numbers filter, double *state, double *values, size_t count);

struct spectrum *spectrum_create(const struct spectrum_plan *plan);
void spectrum_destroy(struct spectrum *spectrum);
void spectrum_restart(struct spectrum *spectrum);
void spectrum_forget(struct spectrum *spectrum);
size_t spectrum_feed(struct spectrum *spectrum, const float *samples, size_t count, const double **amplitudes);

void wave_fill(const struct wave *wave, uint64_t phase, uint64_t step, double *values, size_t count);

void frame_convert(const struct frame *from, unsigned x, unsigned y, const struct frame *to);

#endif
