#include "json/decode.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DIMENSION = 1 << 30 };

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
        /* So large a real has already been rounded. */
        return !is_whole || json_is_integer(json) || fabs(value->f) < 0x1p53;
    }
    if (!text || is_whole) {
        return text && decode_decimal(text, value);
    }
    *value = hwt_float(strcmp(text, "Infinity") == 0 ? INFINITY : strcmp(text, "-Infinity") == 0 ? -INFINITY : NAN);
    return !isnan(value->f) || strcmp(text, "NaN") == 0;
}

static const char *rounding_hint(const json_t *json)
{
    return fabs(json_real_value(json)) >= 0x1p53 ? "; send so large a whole number as a string" : "";
}

static bool decode_unsigned(const json_t *json, uint64_t *number)
{
    hwt_value value;
    if (!decode_number(json, true, &value) || (value.type == HWT_INT && value.i < 0) ||
        (value.type == HWT_FLOAT && (value.f < 0 || value.f != floor(value.f)))) {
        return false;
    }
    *number = value.type == HWT_FLOAT ? (uint64_t)value.f : value.u;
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
            return hwt_error_set(error, HWT_BAD_TYPE, "%s: element %zu is not a number%s", name, i,
                                 rounding_hint(json_array_get(json, i)));
        }
        if (hwt_array_set(array, i, number) != HWT_OK) {
            return hwt_error_set(error, HWT_OUT_OF_RANGE, "%s: element %zu does not fit in %s", name, i,
                                 hwt_element_name(array->element));
        }
    }
    return HWT_OK;
}

static hwt_status decode_value(const hwt_channel *channel, const json_t *json, hwt_value *value, hwt_array *array,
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
        return hwt_error_set(error, HWT_BAD_TYPE, "%s: the value does not suit a channel of type %s%s",
                             hwt_channel_name(channel), hwt_type_name(type), rounding_hint(json));
    }
    return HWT_OK;
}

bool has_only_members(const json_t *object, const char *const *names)
{
    size_t known = 0;
    for (; *names; names++) {
        known += json_object_get(object, *names) != NULL;
    }
    return json_is_object(object) && known == json_object_size(object);
}

static bool is_flat(const json_t *value)
{
    bool flat = !json_is_object(value);
    for (size_t i = 0; flat && i < json_array_size(value); i++) {
        flat = json_is_number(json_array_get(value, i)) || json_is_string(json_array_get(value, i));
    }
    return flat;
}

const char *write_form_problem(const json_t *write, bool is_named)
{
    const json_t *mask = json_object_get(write, "mask");
    const json_t *shape = json_object_get(write, "shape");
    uint64_t number = 0;
    /* A misspelt mask must not turn into a write of the whole word. */
    if (!has_only_members(write, HWT_WORDS("name", "value", "mask", "shape") + !is_named) ||
        !json_object_get(write, "value") || is_named != json_is_string(json_object_get(write, "name"))) {
        return is_named ? "each write must be {\"name\": ..., \"value\": ...}, with at most a \"mask\" or a \"shape\" "
                          "besides"
                        : "the body must be {\"value\": ...}, with at most a \"mask\" or a \"shape\" besides";
    }
    if (!is_flat(json_object_get(write, "value"))) {
        return "\"value\" must be a number, a bool, a string, or a flat list of numbers";
    }
    if (mask && (!decode_unsigned(mask, &number) || number == 0 || json_number_value(mask) >= 0x1p53)) {
        return "\"mask\" must be a whole number above 0, and from 2^53 on a decimal string";
    }
    bool is_shape = !shape || json_array_size(shape) - 1 < HWT_MAX_RANK;
    for (size_t i = 0; i < json_array_size(shape); i++) {
        const json_t *length = json_array_get(shape, i);
        is_shape = is_shape && json_is_number(length) && decode_unsigned(length, &number) && number <= MAX_DIMENSION;
    }
    return is_shape ? NULL : "\"shape\" must be a list of 1 to 4 whole numbers, none above 2^30";
}

hwt_status decode_write(const hwt_channel *channel, const json_t *json, struct write *write, hwt_error *error)
{
    const json_t *shape = json_object_get(json, "shape");
    *write = (struct write){.mask = 0};
    if (json_object_get(json, "mask")) {
        decode_unsigned(json_object_get(json, "mask"), &write->mask);
    }
    HWT_TRY(decode_value(channel, json_object_get(json, "value"), &write->value, &write->array, error));
    for (; write->array.rank < json_array_size(shape); write->array.rank++) {
        write->array.shape[write->array.rank] = (size_t)json_number_value(json_array_get(shape, write->array.rank));
    }
    return !shape || write->value.type == HWT_ARRAY
               ? HWT_OK
               : hwt_error_set(error, HWT_BAD_TYPE, "%s: only an array takes a shape", hwt_channel_name(channel));
}

static bool is_too_deep(const char *text, size_t length)
{
    bool in_string = false;
    int depth = 0;
    for (size_t i = 0; i < length && depth <= MAX_NESTING; i++) {
        in_string ^= text[i] == '"';
        depth += in_string ? 0 : (text[i] == '[' || text[i] == '{') - (text[i] == ']' || text[i] == '}');
        i += in_string && text[i] == '\\';
    }
    return depth > MAX_NESTING;
}

json_t *decode_body(const char *text, size_t length, hwt_error *error)
{
    if (is_too_deep(text, length)) {
        hwt_error_set(error, HWT_BAD_TYPE, "the body nests deeper than %d levels", MAX_NESTING);
        return NULL;
    }
    json_error_t problem;
    const size_t flags = JSON_REJECT_DUPLICATES | JSON_DECODE_ANY;
    json_t *body = json_loadb(text ? text : "", length, flags, &problem);
    /* JavaScript writes 1e20 with all its digits. A whole channel then refuses whatever this rounds. */
    if (!body && json_error_code(&problem) == json_error_numeric_overflow) {
        body = json_loadb(text, length, flags | JSON_DECODE_INT_AS_REAL, &problem);
    }
    if (!body) {
        hwt_error_set(error, HWT_BAD_TYPE, "the body is not JSON: line %d, column %d: %s", problem.line, problem.column,
                      problem.text);
    }
    return body;
}
