/* Single elements of arrays. */
#include "base/text.h"
#include "channel/value.h"

#include <float.h>
#include <math.h>

hwt_value hwt_array_get(const hwt_array *array, size_t index)
{
    const void *data = array->data;
    /* clang-format off */
    switch (array->element) {
    case HWT_INT8: return hwt_int(((const int8_t *)data)[index]);
    case HWT_UINT8: return hwt_uint(((const uint8_t *)data)[index]);
    case HWT_INT16: return hwt_int(((const int16_t *)data)[index]);
    case HWT_UINT16: return hwt_uint(((const uint16_t *)data)[index]);
    case HWT_INT32: return hwt_int(((const int32_t *)data)[index]);
    case HWT_UINT32: return hwt_uint(((const uint32_t *)data)[index]);
    case HWT_INT64: return hwt_int(((const int64_t *)data)[index]);
    case HWT_UINT64: return hwt_uint(((const uint64_t *)data)[index]);
    case HWT_FLOAT32: return hwt_float(((const float *)data)[index]);
    default: return hwt_float(((const double *)data)[index]);
    }
    /* clang-format on */
}

static hwt_status set_real(hwt_array *array, size_t index, double number)
{
    if (array->element == HWT_FLOAT64) {
        ((double *)array->data)[index] = number;
    } else if (isfinite(number) && fabs(number) > FLT_MAX) {
        return HWT_OUT_OF_RANGE;
    } else {
        ((float *)array->data)[index] = (float)number;
    }
    return HWT_OK;
}

hwt_status hwt_array_set(hwt_array *array, size_t index, hwt_value number)
{
    const size_t size = hwt_element_size(array->element);
    if (!is_numeric(number.type) || !size) {
        return HWT_BAD_TYPE;
    }
    if (array->element >= HWT_FLOAT32) {
        return set_real(array, index, (double)value_number(number));
    }
    const bool is_signed = array->element % 2 == 1;
    const hwt_channel_def width = {.type = is_signed ? HWT_INT : HWT_UINT, .bits = (unsigned)size * 8};
    long double min = 0;
    long double max = 0;
    def_limits(&width, &min, &max);
    if (!value_cast(&number, width.type) || value_number(number) < min || value_number(number) > max) {
        return HWT_OUT_OF_RANGE;
    }
    /* clang-format off */
    switch (size) {
    case 1: ((uint8_t *)array->data)[index] = (uint8_t)number.u; break;
    case 2: ((uint16_t *)array->data)[index] = (uint16_t)number.u; break;
    case 4: ((uint32_t *)array->data)[index] = (uint32_t)number.u; break;
    default: ((uint64_t *)array->data)[index] = number.u;
    }
    /* clang-format on */
    return HWT_OK;
}
