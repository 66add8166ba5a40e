#include "json/thinning.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* So short a dimension of an image holds its colours, and stays whole. */
enum { MOST_COLOURS = 4 };

static size_t step_in(const hwt_array *whole, unsigned dimension, size_t step)
{
    return whole->rank > 2 && whole->shape[dimension] <= MOST_COLOURS ? 1 : step;
}

static size_t shape_with(const hwt_array *whole, size_t step, size_t shape[HWT_MAX_RANK])
{
    size_t count = 1;
    for (unsigned i = 0; i < whole->rank; i++) {
        count *= shape[i] = (whole->shape[i] + step_in(whole, i, step) - 1) / step_in(whole, i, step);
    }
    return count;
}

struct thinned thinning_plan(const hwt_array *whole, struct thinning how)
{
    struct thinned thinned = {{.count = whole->count, .element = whole->element, .rank = whole->rank}, 1, false};
    memcpy(thinned.array.shape, whole->shape, sizeof whole->shape);
    if (!how.points || whole->count <= how.points) {
        return thinned;
    }
    thinned.is_envelope = how.envelope && whole->rank == 1;
    const size_t most = thinned.is_envelope ? how.points / 2 : how.points;
    for (size_t too_large = whole->count; thinned.step < too_large;) {
        const size_t middle = thinned.step + (too_large - thinned.step) / 2;
        if (shape_with(whole, middle, thinned.array.shape) <= most) {
            too_large = middle;
        } else {
            thinned.step = middle + 1;
        }
    }
    thinned.array.count = shape_with(whole, thinned.step, thinned.array.shape) << thinned.is_envelope;
    thinned.array.shape[0] <<= thinned.is_envelope;
    return thinned;
}

static bool is_below(hwt_value a, hwt_value b)
{
    return a.type == HWT_FLOAT ? a.f < b.f : a.type == HWT_INT ? a.i < b.i : a.u < b.u;
}

/* A NaN stands for its whole stretch. */
static void fill_envelope(const hwt_array *whole, struct thinned *thinned)
{
    for (size_t pair = 0; pair < thinned->array.count / 2; pair++) {
        hwt_value least = hwt_array_get(whole, pair * thinned->step);
        hwt_value most = least;
        for (size_t i = pair * thinned->step; i < (pair + 1) * thinned->step && i < whole->count; i++) {
            const hwt_value value = hwt_array_get(whole, i);
            const bool is_nan = value.type == HWT_FLOAT && isnan(value.f);
            least = is_nan || is_below(value, least) ? value : least;
            most = is_nan || is_below(most, value) ? value : most;
        }
        hwt_array_set(&thinned->array, 2 * pair, least);
        hwt_array_set(&thinned->array, 2 * pair + 1, most);
    }
}

bool thinning_fill(const hwt_array *whole, struct thinned *thinned)
{
    hwt_array *array = &thinned->array;
    const size_t size = hwt_element_size(whole->element);
    if ((array->data = malloc(array->count * size + 1)) == NULL) {
        return false;
    }
    if (thinned->is_envelope) {
        fill_envelope(whole, thinned);
        return true;
    }
    if (thinned->step == 1) {
        memcpy(array->data, whole->data, array->count * size);
        return true;
    }
    for (size_t i = 0; i < array->count; i++) {
        size_t from = 0;
        size_t stride = 1;
        size_t rest = i;
        for (unsigned dimension = whole->rank; dimension-- > 0; rest /= array->shape[dimension]) {
            from += rest % array->shape[dimension] * step_in(whole, dimension, thinned->step) * stride;
            stride *= whole->shape[dimension];
        }
        memcpy((char *)array->data + i * size, (const char *)whole->data + from * size, size);
    }
    return true;
}
