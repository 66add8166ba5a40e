/* The values with which a channel is tried. */
#include "command.h"
#include "verify/pair.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

hwt_value pair_number(const struct pair *pair, long double number)
{
    const hwt_type type = pair->info->type;
    return type == HWT_UINT  ? hwt_uint((uint64_t)fminl(fmaxl(roundl(number), 0), UINT64_MAX))
           : type == HWT_INT ? hwt_int((int64_t)fminl(fmaxl(roundl(number), INT64_MIN), INT64_MAX))
                             : hwt_float((double)number);
}

/* To what the channel shows, since a line of text may carry no more digits; but not onto an end of the range. */
static long double rounded(const struct pair *pair, long double number)
{
    const long double digit = pair_digit(pair);
    const long double near = roundl((number - pair->facts.offset) / digit) * digit + pair->facts.offset;
    return near > pair->low && near < pair->high ? near : number;
}

static void add(struct points *points, hwt_value value)
{
    for (size_t i = 0; is_number(value.type) && i < points->count; i++) {
        if (number_of(points->values[i]) == number_of(value)) {
            return;
        }
    }
    if (points->count < MOST_POINTS) {
        points->values[points->count++] = value;
    }
}

static void fill_numbers(struct points *points, const struct pair *pair)
{
    /* Out of order and with no symmetry, so that swapped bytes, a lost sign and a late reading all show. */
    static const double parts[] = {0.618, 0.137, 0.871, 0.293, 0.503};
    for (size_t i = 0; i < HWT_COUNT(parts); i++) {
        add(points, pair_number(pair, rounded(pair, pair->low + parts[i] * (pair->high - pair->low))));
    }
    add(points, pair_number(pair, pair->high));
    add(points, pair_number(pair, pair->low));
    if (pair->low < 0 && pair->high > 0) {
        add(points, pair_number(pair, 0));
    }
    for (unsigned bit = 0; pair->info->type == HWT_UINT && bit < pair->info->bits; bit++) {
        const long double alone = ldexpl(1, (int)bit);
        if (alone >= pair->low && alone <= pair->high) {
            add(points, pair_number(pair, alone));
        }
    }
}

static void fill_arrays(struct points *points, const hwt_channel_info *info)
{
    for (size_t i = 0; i < HWT_COUNT(points->arrays); i++) {
        hwt_array *array = &points->arrays[i];
        *array = (hwt_array){must(calloc(info->length, hwt_element_size(info->element))), info->length,
                             .element = info->element};
        for (size_t at = 0; at < array->count; at++) {
            hwt_array_set(array, at, hwt_uint((at * 7 + i * 50 + 1) % 101));
        }
        add(points, hwt_array_value(array));
    }
}

static const char *const texts[] = {"q", "Z", "hw", "Verify42"};

void points_fill(struct points *points, const struct pair *pair)
{
    const hwt_channel_info *info = pair->info;
    *points = (struct points){0};
    if (is_number(pair->model_info->type)) {
        fill_numbers(points, pair);
    } else if (info->type == HWT_ARRAY) {
        fill_arrays(points, info);
    } else if (info->type == HWT_BOOL) {
        add(points, hwt_bool(true));
        /* A command has no other value. */
        if (!(info->is_event && pair->is_output)) {
            add(points, hwt_bool(false));
            add(points, hwt_bool(true));
        }
    }
    for (size_t i = 0; info->type == HWT_STRING && i < HWT_COUNT(texts); i++) {
        if (strlen(texts[i]) <= info->length) {
            add(points, hwt_string(texts[i]));
        }
    }
    for (size_t i = 0; info->type == HWT_ENUM && i < info->label_count; i++) {
        if (pair_to_model(pair, hwt_enum(i), &(hwt_value){0})) {
            add(points, hwt_enum(i));
        }
    }
}

void points_free(struct points *points)
{
    for (size_t i = 0; i < HWT_COUNT(points->arrays); i++) {
        free(points->arrays[i].data);
    }
}

static hwt_value number_nearby(const struct pair *pair, hwt_value held)
{
    const long double now = fminl(fmaxl(number_of(held) * pair->scale + pair->offset, pair->low), pair->high);
    /* Enough to be seen, yet too little for a meter to change its range. */
    const long double seen = pair->is_output ? fmaxl((pair->high - pair->low) / 200, 4 * pair_tolerance(pair, now))
                                             : 4 * pair_tolerance(pair, now);
    const long double step = fmaxl(seen, pair_is_whole(pair) ? pair_digit(pair) : 0);
    return pair_number(pair, now + step <= pair->high  ? rounded(pair, now + step)
                             : now - step >= pair->low ? rounded(pair, now - step)
                                                       : pair->high);
}

bool point_nearby(const struct pair *pair, hwt_value *value)
{
    hwt_sample held;
    hwt_get(pair->model, &held);
    bool is_found = is_number(held.value.type);
    if (is_found) {
        *value = number_nearby(pair, held.value);
    } else if (held.value.type != HWT_ARRAY) {
        struct points points;
        points_fill(&points, pair);
        for (size_t i = 0; !is_found && i < points.count; i++) {
            *value = points.values[i];
            is_found = !pair_agrees(pair, *value, held.value);
        }
        points_free(&points);
    }
    hwt_sample_release(&held);
    return is_found;
}
