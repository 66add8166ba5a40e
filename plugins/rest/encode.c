#include "encode.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Beyond this, a reader that holds numbers as doubles would round. */
static const int64_t largest_exact = INT64_C(1) << 53;

json_t *encode_text(const char *text)
{
    json_t *json = json_string(text);
    char *mended = json ? NULL : strdup(text);
    if (mended) {
        for (char *c = mended; *c; c++) {
            *c = (char)(*c & 0x80 ? '?' : *c);
        }
        json = json_string(mended);
        free(mended);
    }
    return json;
}

json_t *encode_time(hwt_time time)
{
    const time_t seconds = time / 1000000000 - (time % 1000000000 < 0);
    struct tm utc;
    char date[32];
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
    return json_sprintf("%s.%09" PRId64 "Z", date, time - seconds * 1000000000);
}

static json_t *encode_number(hwt_value value)
{
    if (value.type == HWT_FLOAT) {
        return isfinite(value.f) ? json_real(value.f)
                                 : json_string(isnan(value.f) ? "NaN"
                                               : value.f > 0  ? "Infinity"
                                                              : "-Infinity");
    }
    if (value.type == HWT_INT) {
        return value.i >= -largest_exact && value.i <= largest_exact ? json_integer(value.i)
                                                                     : json_sprintf("%" PRId64, value.i);
    }
    return value.u <= (uint64_t)largest_exact ? json_integer((json_int_t)value.u) : json_sprintf("%" PRIu64, value.u);
}

/* Takes over both, and gives NULL if either is. */
static json_t *appended(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) != 0) {
        json_decref(array);
        return NULL;
    }
    return array;
}

static json_t *with(json_t *object, const char *key, json_t *member)
{
    if (json_object_set_new_nocheck(object, key, member) != 0) {
        json_decref(object);
        return NULL;
    }
    return object;
}

static json_t *with_limit(json_t *object, const char *key, double limit)
{
    return isfinite(limit) ? with(object, key, json_real(limit)) : object;
}

json_t *encode_value(const hwt_channel *channel, hwt_value value)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    json_t *items = NULL;
    switch (value.type) {
    case HWT_BOOL:
        return json_boolean(value.b);
    case HWT_ENUM:
        return value.u < info->label_count ? encode_text(info->labels[value.u]) : json_null();
    case HWT_STRING:
        return encode_text(value.s);
    case HWT_ARRAY:
        items = json_array();
        for (size_t i = 0; items && i < value.a->count; i++) {
            items = appended(items, encode_number(hwt_array_get(value.a, i)));
        }
        return items;
    default:
        return encode_number(value);
    }
}

json_t *encode_sample(hwt_channel *channel, const hwt_sample *sample)
{
    json_t *json = with(json_object(), "name", json_string(hwt_channel_name(channel)));
    json = with(json, "value", encode_value(channel, sample->value));
    json = with(json, "unit", encode_text(hwt_channel_describe(channel)->unit));
    json = with(json, "time", encode_time(sample->time));
    json = with(json, "severity", json_string(hwt_severity_name(sample->severity)));
    json = with(json, "status", json_string(hwt_status_name(sample->status)));
    char reason[512];
    if (sample->severity && *hwt_channel_reason(channel, reason, sizeof reason)) {
        json = with(json, "reason", encode_text(reason));
    }
    if (sample->value.type == HWT_ARRAY) {
        json_t *shape = json_array();
        for (unsigned i = 0; i < sample->value.a->rank; i++) {
            shape = appended(shape, json_integer((json_int_t)sample->value.a->shape[i]));
        }
        json = with(json, "shape", shape);
    }
    return json;
}

static json_t *with_numeric_details(json_t *json, const hwt_channel_info *info)
{
    json = with(json, "precision", json_integer(info->precision));
    json = with_limit(with_limit(json, "min", info->min), "max", info->max);
    json_t *alarm = with_limit(with_limit(json_object(), "lolo", info->lolo), "low", info->low);
    alarm = with_limit(with_limit(alarm, "high", info->high), "hihi", info->hihi);
    if (alarm && json_object_size(alarm) == 0) {
        json_decref(alarm);
        return json;
    }
    return with(json, "alarm", with_limit(alarm, "hysteresis", info->hysteresis));
}

json_t *encode_channel(hwt_channel *channel, const hwt_sample *sample)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    json_t *json = with(encode_sample(channel, sample), "type", json_string(hwt_type_name(info->type)));
    json = with(json, "writable", json_boolean(info->writable));
    json = with(json, "device", json_string(hwt_device_describe(hwt_channel_device(channel))->name));
    json = with(json, "description", encode_text(info->description));
    json = with(json, "poll", json_real(info->poll));
    if (hwt_channel_alias(channel)) {
        json = with(json, "alias", json_string(hwt_channel_alias(channel)));
    }
    if (info->inferred) {
        json = with(json, "inferred", encode_text(info->inferred));
    }
    if (info->labels) {
        json_t *labels = json_array();
        for (size_t i = 0; i < info->label_count; i++) {
            labels = appended(labels, encode_text(info->labels[i]));
        }
        json = with(json, "labels", labels);
    }
    if (info->type == HWT_STRING || info->type == HWT_ARRAY) {
        json = with(json, "length", json_integer((json_int_t)info->length));
    }
    if (info->type == HWT_ARRAY) {
        json = with(json, "element", json_string(hwt_element_name(info->element)));
    }
    const bool is_numeric = info->type != HWT_BOOL && info->type != HWT_ENUM && info->type != HWT_STRING;
    return is_numeric ? with_numeric_details(json, info) : json;
}

static int digits_needed(json_t *json, int digits)
{
    const char *key = NULL;
    json_t *member = NULL;
    char text[40];
    for (; json_is_real(json) && digits < 17; digits++) {
        snprintf(text, sizeof text, "%.*g", digits, json_real_value(json));
        if (strtod(text, NULL) == json_real_value(json)) {
            break;
        }
    }
    for (size_t i = 0; digits < 17 && i < json_array_size(json); i++) {
        digits = digits_needed(json_array_get(json, i), digits);
    }
    json_object_foreach (json, key, member) {
        digits = digits_needed(member, digits);
    }
    return digits;
}

char *encode_finish(json_t *json)
{
    char *text = json ? json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(digits_needed(json, 15))) : NULL;
    json_decref(json);
    return text;
}
