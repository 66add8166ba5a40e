#include "translate.h"

#include <alarm.h>
#include <caerr.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double exact_in_a_double = 0x1p53;

/* A PV's bytes have no sign of their own, so they take the channel's. */
static hwt_element element_of(const struct mount *mount)
{
    static const hwt_element elements[] = {
        [DBR_SHORT] = HWT_INT16, [DBR_FLOAT] = HWT_FLOAT32, [DBR_ENUM] = HWT_UINT16,
        [DBR_CHAR] = HWT_UINT8,  [DBR_LONG] = HWT_INT32,    [DBR_DOUBLE] = HWT_FLOAT64,
    };
    return mount->type == DBR_CHAR && mount->def->element == HWT_INT8 ? HWT_INT8 : elements[mount->type];
}

static hwt_status cause_of(int severity, int condition)
{
    static const hwt_status causes[ALARM_NSTATUS] = {
        [HIHI_ALARM] = HWT_HIHI,         [HIGH_ALARM] = HWT_HIGH,       [LOLO_ALARM] = HWT_LOLO,
        [LOW_ALARM] = HWT_LOW,           [STATE_ALARM] = HWT_BAD_STATE, [COS_ALARM] = HWT_BAD_STATE,
        [COMM_ALARM] = HWT_DISCONNECTED, [TIMEOUT_ALARM] = HWT_TIMEOUT, [HW_LIMIT_ALARM] = HWT_OUT_OF_RANGE,
        [UDF_ALARM] = HWT_UNDEFINED,
    };
    if (severity == MINOR_ALARM && condition == WRITE_ALARM) {
        return HWT_ADJUSTED;
    }
    return condition >= 0 && condition < ALARM_NSTATUS && causes[condition] ? causes[condition] : HWT_DEVICE_ERROR;
}

const char *translate_condition(const struct news *news, char out[CONDITION_SIZE])
{
    const int condition = ((const struct dbr_time_short *)news->data)->status;
    snprintf(out, CONDITION_SIZE, "its status is %s%s%s",
             condition >= 0 && condition < ALARM_NSTATUS ? epicsAlarmConditionStrings[condition] : "unknown",
             *news->message ? ": " : "", news->message);
    return out;
}

/* `doubt` is NULL, or why the value may not have come whole. */
static void take_time_and_alarm(hwt_io *io, const struct mount *mount, const struct news *news, const char *doubt)
{
    const struct dbr_time_short *head = news->data;
    const hwt_time seconds = (hwt_time)head->stamp.secPastEpoch + POSIX_TIME_AT_EPICS_EPOCH;
    char condition[CONDITION_SIZE];
    hwt_stamp(io, head->stamp.secPastEpoch ? seconds * 1000000000 + head->stamp.nsec : 0);
    if (head->severity != NO_ALARM) {
        hwt_alarm(io,
                  head->severity == MINOR_ALARM   ? HWT_MINOR
                  : head->severity == MAJOR_ALARM ? HWT_MAJOR
                                                  : HWT_INVALID,
                  cause_of(head->severity, head->status), "PV %s: %s", mount->settings->pv,
                  translate_condition(news, condition));
    } else if (doubt) {
        hwt_alarm(io, HWT_MINOR, HWT_OUT_OF_RANGE, "PV %s: %s", mount->settings->pv, doubt);
    }
}

static bool may_be_rounded(const struct mount *mount, hwt_value number)
{
    const hwt_channel_def *def = mount->def;
    const bool is_whole = def->type == HWT_ARRAY ? def->element < HWT_FLOAT32 : def->type != HWT_FLOAT;
    return is_whole && number.type == HWT_FLOAT && fabs(number.f) >= exact_in_a_double;
}

static hwt_status take_array(hwt_io *io, const struct mount *mount, const hwt_array *given, hwt_value *value,
                             bool *doubtful)
{
    if (given->count > mount->def->length) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "PV %s has %zu elements, more than the channel's length",
                        mount->settings->pv, given->count);
    }
    hwt_array *array = hwt_array_take(io, mount->row, 0);
    if (!array) {
        return hwt_fail(io, HWT_NO_MEMORY, "a block was dropped, as all buffers are in use");
    }
    array->count = given->count;
    *value = hwt_array_value(array);
    if (array->element == given->element) {
        memcpy(array->data, given->data, given->count * hwt_element_size(given->element));
    }
    for (size_t i = 0; array->element != given->element && i < given->count; i++) {
        *doubtful |= may_be_rounded(mount, hwt_array_get(given, i));
        if (hwt_array_set(array, i, hwt_array_get(given, i)) != HWT_OK) {
            return hwt_fail(io, HWT_BAD_TYPE, "element %zu of PV %s does not fit %s", i, mount->settings->pv,
                            hwt_element_name(array->element));
        }
    }
    return HWT_OK;
}

hwt_status translate_value(hwt_io *io, struct mount *mount, const struct news *news, hwt_value *value)
{
    const hwt_channel_def *def = mount->def;
    hwt_stamp(io, 0);
    if (news->status != ECA_NORMAL || !news->data) {
        return hwt_fail(io, HWT_DEVICE_ERROR, "PV %s: %s", mount->settings->pv, ca_message(news->status));
    }
    mount->type = news->type - DBR_TIME_STRING;
    mount->capacity = news->capacity;
    const hwt_array given = {dbr_value_ptr(news->data, news->type), news->count, .element = element_of(mount)};
    const bool is_long_text = def->type == HWT_STRING && mount->type == DBR_CHAR;
    if (def->type != HWT_ARRAY && !is_long_text && (news->capacity > 1 || !news->count)) {
        return hwt_fail(io, HWT_BAD_TYPE, "PV %s is an array, and the channel is not", mount->settings->pv);
    }
    const char *doubt = NULL;
    bool doubtful = false;
    if (def->type == HWT_STRING) {
        const size_t length = strnlen(given.data, is_long_text ? news->count : MAX_STRING_SIZE - 1);
        snprintf(mount->text, def->length + 2, "%.*s", (int)length, (const char *)given.data);
        *value = hwt_string(mount->text);
        doubt = !is_long_text && length == MAX_STRING_SIZE - 1 ? "it may be cut at 39 bytes; mount NAME.VAL$" : NULL;
    } else if (def->type == HWT_ARRAY) {
        HWT_TRY(take_array(io, mount, &given, value, &doubtful));
    } else {
        *value = mount->last = hwt_array_get(&given, 0);
        doubtful = may_be_rounded(mount, *value);
    }
    take_time_and_alarm(io, mount, news, doubtful ? "Channel Access may have rounded it" : doubt);
    return HWT_OK;
}

static hwt_status put_text(hwt_io *io, const struct mount *mount, const char *text, struct request *request)
{
    const size_t room = mount->type == DBR_CHAR ? mount->capacity : MAX_STRING_SIZE;
    if (strlen(text) >= room) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "PV %s takes at most %zu bytes", mount->settings->pv, room - 1);
    }
    request->count = mount->type == DBR_CHAR ? strlen(text) + 1 : 1;
    request->data = calloc(strlen(text) + MAX_STRING_SIZE, 1);
    if (!request->data) {
        return hwt_fail(io, HWT_REFUSED, "out of memory");
    }
    memcpy(request->data, text, strlen(text));
    return HWT_OK;
}

hwt_status translate_put(hwt_io *io, const struct mount *mount, hwt_value value, struct request *request)
{
    request->type = mount->type;
    if (value.type == HWT_STRING) {
        return put_text(io, mount, value.s, request);
    }
    request->count = value.type == HWT_ARRAY ? value.a->count : 1;
    if (request->count > mount->capacity || (value.type != HWT_ARRAY && mount->capacity > 1)) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "PV %s has room for %zu elements", mount->settings->pv, mount->capacity);
    }
    hwt_array array = {.count = request->count, .element = element_of(mount)};
    array.data = calloc(request->count + 1, hwt_element_size(array.element));
    if (!array.data) {
        return hwt_fail(io, HWT_REFUSED, "out of memory");
    }
    for (size_t i = 0; i < array.count; i++) {
        const hwt_value number = value.type == HWT_ARRAY  ? hwt_array_get(value.a, i)
                                 : value.type == HWT_BOOL ? hwt_uint(value.b)
                                 : value.type == HWT_ENUM ? hwt_uint(value.u)
                                                          : value;
        if (hwt_array_set(&array, i, number) != HWT_OK || may_be_rounded(mount, hwt_array_get(&array, i))) {
            free(array.data);
            return hwt_fail(io, HWT_OUT_OF_RANGE, "PV %s is carried as %s, which cannot hold this exactly",
                            mount->settings->pv, hwt_element_name(array.element));
        }
    }
    request->data = array.data;
    return HWT_OK;
}

static void take_numeric_properties(struct mount *mount, const struct dbr_ctrl_double *given)
{
    /* A unit that fills its 7 bytes may be the start of one that EGU has given whole. */
    const size_t length = strnlen(given->units, MAX_UNITS_SIZE);
    if (length < MAX_UNITS_SIZE - 1 || strncmp(mount->unit, given->units, length) != 0) {
        snprintf(mount->unit, sizeof mount->unit, "%.*s", (int)length, given->units);
    }
    const bool has_control = given->lower_ctrl_limit < given->upper_ctrl_limit;
    const double min = has_control ? given->lower_ctrl_limit : given->lower_disp_limit;
    const double max = has_control ? given->upper_ctrl_limit : given->upper_disp_limit;
    mount->min = min < max && mount->settings->pv_limits ? min : 0;
    mount->max = min < max && mount->settings->pv_limits ? max : 0;
    mount->precision = given->precision < 0 ? 0 : given->precision > 17 ? 17 : given->precision;
}

/* A state with no name, or with that of an earlier one, is called by its number. */
static void take_labels(const struct dbr_ctrl_enum *given, char texts[][MAX_STRING_SIZE], const char **labels)
{
    for (int i = 0; i < (given->no_str > 0 && given->no_str < MAX_ENUM_STATES ? given->no_str : MAX_ENUM_STATES); i++) {
        snprintf(texts[i], MAX_STRING_SIZE, "%.*s", i < given->no_str ? MAX_ENUM_STRING_SIZE : 0, given->strs[i]);
        bool is_usable = *texts[i];
        for (int earlier = 0; earlier < i; earlier++) {
            is_usable &= strcmp(texts[earlier], texts[i]) != 0;
        }
        if (!is_usable) {
            snprintf(texts[i], MAX_STRING_SIZE, "%d", i);
        }
        labels[i] = texts[i];
    }
}

void translate_description(hwt_io *io, struct mount *mount, const struct news *news)
{
    char texts[MAX_ENUM_STATES][MAX_STRING_SIZE];
    const char *labels[MAX_ENUM_STATES + 1] = {NULL};
    hwt_channel_def told = {.unit = mount->unit};
    if (!news->data) {
        return;
    }
    if (news->kind == NEWS_DESCRIPTION) {
        snprintf(texts[0], sizeof texts[0], "%.39s", (const char *)news->data);
        told.description = texts[0];
    } else if (news->kind == NEWS_UNIT) {
        snprintf(mount->unit, sizeof mount->unit, "%.39s", (const char *)news->data);
    } else if (news->type == DBR_CTRL_ENUM) {
        take_labels(news->data, texts, labels);
        told.labels = labels;
    } else {
        take_numeric_properties(mount, news->data);
    }
    told.precision = mount->precision;
    told.min = mount->min;
    told.max = mount->max;
    hwt_stamp(io, 0);
    const hwt_status status = hwt_redescribe(io, mount->row, 0, &told);
    if (status != HWT_OK) {
        hwt_log(io, HWT_LOG_WARNING, "%s", hwt_io_cause(io, status));
    }
}
