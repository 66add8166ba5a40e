#include "json/encode.h"

#include <math.h>

const char *const role_names[] = {[HWT_ROLE_DRIVER] = "driver",
                                  [HWT_ROLE_STATE] = "state",
                                  [HWT_ROLE_SYSTEM] = "system",
                                  [HWT_ROLE_SIMULATION] = "simulation",
                                  NULL};

void encode_value(struct text *text, const char *key, const hwt_channel *channel, hwt_value value)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    if (value.type == HWT_BOOL) {
        put_bool(text, key, value.b);
    } else if (value.type == HWT_ENUM) {
        put_string(text, key, value.u < info->label_count ? info->labels[value.u] : NULL);
    } else if (value.type == HWT_STRING) {
        put_string(text, key, value.s);
    } else {
        put_number(text, key, value);
    }
}

void encode_condition(struct text *text, const hwt_sample *sample)
{
    put_time(text, "time", sample->time);
    put_string(text, "severity", hwt_severity_name(sample->severity));
    put_string(text, "status", hwt_status_name(sample->status));
}

void encode_sample(struct text *text, hwt_channel *channel, const hwt_sample *sample)
{
    char reason[512];
    put_string(text, "name", hwt_channel_name(channel));
    if (sample->value.type != HWT_ARRAY) {
        encode_value(text, "value", channel, sample->value);
    }
    put_string(text, "unit", hwt_channel_describe(channel)->unit);
    encode_condition(text, sample);
    if (sample->severity && *hwt_channel_reason(channel, reason, sizeof reason)) {
        put_string(text, "reason", reason);
    }
}

void encode_shape(struct text *text, const char *key, const hwt_array *array)
{
    put_open(text, key, '[');
    for (unsigned i = 0; i < array->rank; i++) {
        put_count(text, NULL, array->shape[i]);
    }
    put_close(text, ']');
}

static void put_limit(struct text *text, const char *key, double limit)
{
    if (isfinite(limit)) {
        put_number(text, key, hwt_float(limit));
    }
}

static void encode_limits(struct text *text, const hwt_channel_info *info)
{
    put_number(text, "precision", hwt_int(info->precision));
    put_limit(text, "min", info->min);
    put_limit(text, "max", info->max);
    if (isfinite(info->lolo) || isfinite(info->low) || isfinite(info->high) || isfinite(info->hihi)) {
        put_open(text, "alarm", '{');
        put_limit(text, "lolo", info->lolo);
        put_limit(text, "low", info->low);
        put_limit(text, "high", info->high);
        put_limit(text, "hihi", info->hihi);
        put_limit(text, "hysteresis", info->hysteresis);
        put_close(text, '}');
    }
}

void encode_description(struct text *text, const hwt_channel *channel)
{
    const hwt_channel_info *info = hwt_channel_describe(channel);
    put_string(text, "type", hwt_type_name(info->type));
    put_string(text, "role", role_names[info->role]);
    put_bool(text, "writable", info->writable);
    put_string(text, "device", hwt_device_describe(hwt_channel_device(channel))->name);
    put_string(text, "description", info->description);
    put_limit(text, "poll", info->poll);
    if (info->is_event) {
        put_bool(text, "event", true);
    }
    if (hwt_channel_alias(channel)) {
        put_string(text, "alias", hwt_channel_alias(channel));
    }
    if (info->inferred) {
        put_string(text, "inferred", info->inferred);
    }
    if (info->labels) {
        put_open(text, "labels", '[');
        for (size_t i = 0; i < info->label_count; i++) {
            put_string(text, NULL, info->labels[i]);
        }
        put_close(text, ']');
    }
    if (info->type == HWT_INT || info->type == HWT_UINT) {
        put_count(text, "bits", info->bits ? info->bits : 64);
    }
    if (info->type == HWT_STRING || info->type == HWT_ARRAY) {
        put_count(text, "length", info->length);
    }
    if (info->type == HWT_ARRAY) {
        put_string(text, "element", hwt_element_name(info->element));
    }
    if (info->type != HWT_BOOL && info->type != HWT_ENUM && info->type != HWT_STRING) {
        encode_limits(text, info);
    }
}
