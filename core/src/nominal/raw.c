/* Loops over raw samples: one for each element type, so that the compiler can vectorise them. */
#include "nominal/line.h"

/* Picked as the library loads, which is before the sanitizers are ready. Without FMA, both give the same bits. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && \
    !defined(__SANITIZE_ADDRESS__)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

/* clang-format off */
#define FOR_ELEMENT(element, LOOP)                 \
    switch (element) {                             \
    case HWT_INT8: LOOP(int8_t, float) break;      \
    case HWT_UINT8: LOOP(uint8_t, float) break;    \
    case HWT_INT16: LOOP(int16_t, float) break;    \
    case HWT_UINT16: LOOP(uint16_t, float) break;  \
    case HWT_INT32: LOOP(int32_t, double) break;   \
    case HWT_UINT32: LOOP(uint32_t, double) break; \
    case HWT_FLOAT32: LOOP(float, float) break;    \
    default: LOOP(double, double) break;           \
    }

#define TO_DOUBLES(type, real) \
    for (size_t i = 0; i < count; i++) { out[i] = ((const type *)raw)[i]; }

#define TO_FLOATS(type, real) \
    for (size_t i = 0; i < count; i++) { \
        out[i] = (float)((real)((const type *)raw)[i] * (real)linear.scale + (real)linear.offset); \
    }

#define FROM_DOUBLES(type, real) \
    for (size_t i = 0; i < count; i++) { ((type *)raw)[i] = (type)values[i]; }

#define TOUCHES(type, real) \
    for (size_t i = 0; i < count; i++) { \
        touches |= (((const type *)raw)[i] <= (type)codes.low) | (((const type *)raw)[i] >= (type)codes.high); \
    }
/* clang-format on */

void raw_to_doubles(const void *raw, hwt_element element, size_t count, double *out){FOR_ELEMENT(element, TO_DOUBLES)}

ALSO_FOR_AVX2
    static void to_floats(const void *raw, hwt_element element, size_t count, struct linear linear, float *out)
{
    FOR_ELEMENT(element, TO_FLOATS)
}

void raw_from_doubles(const double *values, size_t count, hwt_element element,
                      void *raw){FOR_ELEMENT(element, FROM_DOUBLES)}

ALSO_FOR_AVX2 static bool touches_ends(const void *raw, hwt_element element, size_t count, struct span codes)
{
    unsigned char touches = 0;
    FOR_ELEMENT(element, TOUCHES)
    return touches;
}

/* GCC would export a function with clones. */
void raw_to_floats(const void *raw, hwt_element element, size_t count, struct linear linear, float *out)
{
    to_floats(raw, element, count, linear, out);
}

bool raw_touches(const void *raw, hwt_element element, size_t count, struct span codes)
{
    return touches_ends(raw, element, count, codes);
}
