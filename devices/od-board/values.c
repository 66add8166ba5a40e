/* From an object's entries to the values of its channels. */
#include "board.h"

#include <math.h>
#include <stdio.h>

static const uint32_t no_command = 0xFE1CFE1C;

GETTER(get_number)
{
    (void)io;
    out->u = object->values[sub];
    return HWT_OK;
}

GETTER(get_flag)
{
    (void)io;
    out->b = object->values[sub] != 0;
    return HWT_OK;
}

GETTER(get_float)
{
    (void)io;
    out->f = as_float(object->values[sub]);
    return HWT_OK;
}

GETTER(get_text)
{
    (void)io, (void)sub;
    out->s = (const char *)object->bytes;
    return HWT_OK;
}

GETTER(get_version)
{
    char *text = ((struct board *)hwt_io_state(io))->scratch;
    const uint64_t *parts = &object->values[sub];
    snprintf(text, SCRATCH_SIZE, "%u.%u.%u", (unsigned)parts[0], (unsigned)parts[1], (unsigned)parts[2]);
    out->s = text;
    return HWT_OK;
}

GETTER(get_array)
{
    struct board *board = hwt_io_state(io);
    (void)sub;
    board->array = (hwt_array){object->bytes, object->length, .element = HWT_UINT8};
    if (object->type == OD_ID16) {
        board->array = (hwt_array){board->scratch, object->length / 2, .element = HWT_UINT16};
        for (size_t i = 0; i < board->array.count; i++) {
            ((uint16_t *)board->scratch)[i] = (uint16_t)hwt_od_decode(object->bytes + 2 * i, 2);
        }
    }
    out->a = &board->array;
    return HWT_OK;
}

GETTER(get_switches)
{
    (void)io;
    out->u = object->values[sub] & object->values[SWITCH_LIMIT];
    return HWT_OK;
}

/* Nothing measures while its application does not run. */
static hwt_status require_active(hwt_io *io, const struct object *object)
{
    return application_status(object->application) == STATUS_ACTIVE
               ? HWT_OK
               : hwt_fail(io, HWT_BAD_STATE, "its application is not active");
}

static hwt_status convert(hwt_io *io, const struct object *linear, uint64_t raw, hwt_value *out)
{
    out->f = linear_value(linear, raw);
    return raw >= linear->values[LINEAR_RAW_MIN] && raw <= linear->values[LINEAR_RAW_MAX]
               ? HWT_OK
               : hwt_fail(io, HWT_OVERLOAD, "the raw value %ju is outside its range", (uintmax_t)raw);
}

GETTER(get_raw)
{
    out->u = object->values[sub];
    return object->type == OD_ADC ? require_active(io, object) : HWT_OK;
}

GETTER(get_linear)
{
    HWT_TRY(object->type == OD_ADC ? require_active(io, object) : HWT_OK);
    return convert(io, object, object->values[sub], out);
}

GETTER(get_step)
{
    (void)io, (void)sub;
    out->f = fabs(linear_step(object));
    return HWT_OK;
}

GETTER(get_command)
{
    const uint64_t last = object->values[object->values[sub] == no_command ? COMMAND_PREVIOUS : sub];
    (void)io;
    out->u = last == no_command ? 0 : last;
    return HWT_OK;
}

GETTER(get_busy)
{
    (void)io;
    out->b = object->values[sub] != no_command;
    return HWT_OK;
}

GETTER(get_previous)
{
    return object->values[sub] == no_command ? hwt_fail(io, HWT_UNDEFINED, "no command has ended yet")
                                             : get_number(io, object, sub, out);
}

static hwt_status require_report(hwt_io *io, const struct object *monitor)
{
    HWT_TRY(require_active(io, monitor));
    if (!monitor->values[monitor->type == OD_TRIP ? TRIP_ENABLED : DELTA_ENABLED]) {
        return hwt_fail(io, HWT_UNDEFINED, "the monitor is not enabled");
    }
    return monitor->has_report ? HWT_OK : hwt_fail(io, HWT_UNDEFINED, "it has not been seen beyond a level yet");
}

GETTER(get_tripped)
{
    out->b = (object->values[sub] != 0) == (linear_step(object->adc) > 0);
    return require_report(io, object);
}

unsigned level_sub(const struct object *monitor, unsigned sub)
{
    return linear_step(monitor->adc) > 0 ? sub : TRIP_LOWER + TRIP_UPPER - sub;
}

GETTER(get_level)
{
    return convert(io, object->adc, object->values[level_sub(object, sub)], out);
}

GETTER(get_reported)
{
    HWT_TRY(require_report(io, object));
    return convert(io, object->adc, object->values[sub], out);
}

GETTER(get_delta)
{
    (void)io;
    out->f = object->values[DELTA_ABSOLUTE] ? (double)object->values[sub] * fabs(linear_step(object->adc))
                                            : 100 * as_float(object->values[sub]);
    return HWT_OK;
}
