#include "images/picture.h"

#include <hwtree/plugin.h>
#include <string.h>

/* Where a pixel has its colours. One with a single green names it twice. */
struct pixel {
    size_t samples;
    size_t red, green, other_green, blue;
};

static const struct pixel pixels[] = {
    [HWT_GRAYSCALE] = {1, 0, 0, 0, 0}, [HWT_RGB] = {3, 0, 1, 1, 2},  [HWT_BGR] = {3, 2, 1, 1, 0},
    [HWT_RGBG] = {4, 0, 1, 3, 2},      [HWT_GRGB] = {4, 1, 0, 2, 3}, [HWT_RGGB] = {4, 0, 1, 2, 3},
};

/* `wide` can hold the sum of two samples. */
#define DEFINE_TO_RGB(name, type, wide)                                                      \
    static void name(const hwt_array *array, const struct pixel *pixel, void *out)           \
    {                                                                                        \
        const type *from = array->data;                                                      \
        type *to = out;                                                                      \
        for (const type *end = from + array->count; from < end; from += pixel->samples) {    \
            *to++ = from[pixel->red];                                                        \
            *to++ = (type)(((wide)from[pixel->green] + (wide)from[pixel->other_green]) / 2); \
            *to++ = from[pixel->blue];                                                       \
        }                                                                                    \
    }

DEFINE_TO_RGB(int8_to_rgb, int8_t, int)
DEFINE_TO_RGB(uint8_to_rgb, uint8_t, int)
DEFINE_TO_RGB(int16_to_rgb, int16_t, int)
DEFINE_TO_RGB(uint16_to_rgb, uint16_t, int)
DEFINE_TO_RGB(int32_to_rgb, int32_t, int64_t)
DEFINE_TO_RGB(uint32_to_rgb, uint32_t, int64_t)
DEFINE_TO_RGB(int64_to_rgb, int64_t, long double)
DEFINE_TO_RGB(uint64_to_rgb, uint64_t, long double)
DEFINE_TO_RGB(float32_to_rgb, float, double)
DEFINE_TO_RGB(float64_to_rgb, double, long double)

bool picture_measure(const hwt_array *array, struct picture *picture)
{
    const size_t samples = array->rank == 2 ? 1 : array->rank == 3 ? array->shape[2] : 0;
    if ((size_t)array->layout >= HWT_COUNT(pixels) || samples != pixels[array->layout].samples) {
        return false;
    }
    const size_t rows = array->shape[0];
    const size_t columns = array->shape[1];
    *picture = array->layout == HWT_GRAYSCALE ? (struct picture){2, {columns, rows}, rows * columns, false}
                                              : (struct picture){3, {3, columns, rows}, 3 * rows * columns, true};
    return true;
}

void picture_fill(const hwt_array *array, void *out)
{
    static void (*const to_rgb[])(const hwt_array *, const struct pixel *, void *) = {
        [HWT_INT8] = int8_to_rgb,       [HWT_UINT8] = uint8_to_rgb,   [HWT_INT16] = int16_to_rgb,
        [HWT_UINT16] = uint16_to_rgb,   [HWT_INT32] = int32_to_rgb,   [HWT_UINT32] = uint32_to_rgb,
        [HWT_INT64] = int64_to_rgb,     [HWT_UINT64] = uint64_to_rgb, [HWT_FLOAT32] = float32_to_rgb,
        [HWT_FLOAT64] = float64_to_rgb,
    };
    if (array->layout == HWT_GRAYSCALE || array->layout == HWT_RGB) {
        memcpy(out, array->data, array->count * hwt_element_size(array->element));
    } else {
        to_rgb[array->element](array, &pixels[array->layout], out);
    }
}
