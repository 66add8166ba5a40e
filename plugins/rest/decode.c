#include "encode.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool decode_decimal(const char *text, hwt_value *value)
{
    const char *digits = text + (*text == '-');
    if (!*digits || digits[strspn(digits, "0123456789")]) {
        return false;
    }
    errno = 0;
    *value = *text == '-' ? hwt_int(strtoll(text, NULL, 10)) : hwt_uint(strtoull(text, NULL, 10));
    return errno == 0;
}

static bool decode_number(const json_t *json, bool is_whole, hwt_value *value)
{
    const char *text = json_string_value(json);
    if (json_is_number(json)) {
        *value = json_is_integer(json) ? hwt_int(json_integer_value(json)) : hwt_float(json_real_value(json));
        return true;
    }
    if (!text || is_whole) {
        return text && decode_decimal(text, value);
    }
    *value = hwt_float(strcmp(text, "Infinity") == 0 ? INFINITY : strcmp(text, "-Infinity") == 0 ? -INFINITY : NAN);
    return !isnan(value->f) || strcmp(text, "NaN") == 0;
}

bool decode_unsigned(const json_t *json, uint64_t *number)
{
    hwt_value value;
    if (!decode_number(json, true, &value) || value.type == HWT_FLOAT || (value.type == HWT_INT && value.i < 0)) {
        return false;
    }
    *number = value.u;
    return true;
}

static hwt_status decode_array(const hwt_channel *channel, const json_t *json, hwt_array *array, hwt_error *error)
{
    const char *name = hwt_channel_name(channel);
    *array = (hwt_array){.count = json_array_size(json), .element = hwt_channel_describe(channel)->element};
    array->data = calloc(array->count + 1, hwt_element_size(array->element));
    if (!array->data) {
        return hwt_error_set(error, HWT_NO_MEMORY, "%s: out of memory", name);
    }
    for (size_t i = 0; i < array->count; i++) {
        hwt_value number;
        if (!decode_number(json_array_get(json, i), array->element < HWT_FLOAT32, &number)) {
            return hwt_error_set(error, HWT_BAD_TYPE, "%s: element %zu is not a number", name, i);
        }
        if (hwt_array_set(array, i, number) != HWT_OK) {
            return hwt_error_set(error, HWT_OUT_OF_RANGE, "%s: element %zu does not fit in %s", name, i,
                                 hwt_element_name(array->element));
        }
    }
    return HWT_OK;
}

hwt_status decode_value(const hwt_channel *channel, const json_t *json, hwt_value *value, hwt_array *array,
                        hwt_error *error)
{
    const hwt_type type = hwt_channel_describe(channel)->type;
    if (type == HWT_ARRAY && json_is_array(json)) {
        *value = hwt_array_value(array);
        return decode_array(channel, json, array, error);
    }
    if (type == HWT_BOOL && json_is_boolean(json)) {
        *value = hwt_bool(json_is_true(json));
    } else if ((type == HWT_BOOL || type == HWT_ENUM || type == HWT_STRING) && json_is_string(json)) {
        *value = hwt_string(json_string_value(json));
    } else if (type == HWT_STRING || type == HWT_ARRAY || !decode_number(json, type != HWT_FLOAT, value)) {
        return hwt_error_set(error, HWT_BAD_TYPE, "%s: the value does not suit a channel of type %s",
                             hwt_channel_name(channel), hwt_type_name(type));
    }
    return HWT_OK;
}
