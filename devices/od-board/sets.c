/* From the values that users write to sets that the board has confirmed. */
#include "board.h"

#include <float.h>
#include <math.h>

static const double seconds_between_looks = 0.25;

hwt_time next_look(void)
{
    return hwt_after(seconds_between_looks);
}

hwt_status keep_watch(hwt_io *io, hwt_time deadline, const char *awaited)
{
    HWT_TRY(mirror_ping(io, NULL));
    HWT_TRY(mirror_scan(io));
    return hwt_has_passed(io, deadline) ? hwt_fail(io, HWT_TIMEOUT, "%s within %g s", awaited,
                                                   ((const struct settings *)hwt_io_settings(io))->confirm_timeout)
                                        : HWT_OK;
}

static hwt_status set_bytes(hwt_io *io, const struct object *object, unsigned sub, const void *bytes, size_t length)
{
    const hwt_time deadline = hwt_after(((const struct settings *)hwt_io_settings(io))->confirm_timeout);
    hwt_od_op op = {{object->application->id, object->index, (uint8_t)sub}, true, bytes, length, HWT_OD_ACCEPTED};
    HWT_TRY(hwt_od_transact(io, &op, 1));
    hwt_status status = HWT_OK;
    while ((status = hwt_od_confirm(io, next_look())) == HWT_PENDING) {
        HWT_TRY(keep_watch(io, deadline, "the board did not confirm it"));
    }
    return status;
}

hwt_status set_entry(hwt_io *io, struct object *object, unsigned sub, uint64_t value)
{
    uint8_t bytes[sizeof value];
    hwt_od_encode(bytes, sizeof bytes, value);
    return set_bytes(io, object, sub, bytes, object->layout->widths[sub]);
}

/* A float's bits are those of `u`. */
SETTER(set_plain)
{
    if (object->type == OD_GROUP_SWITCH && value.u & ~object->values[SWITCH_LIMIT]) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "only the bits 0x%X are in use", (unsigned)object->values[SWITCH_LIMIT]);
    }
    return set_entry(io, object, sub, value.type == HWT_BOOL ? value.b : value.u);
}

SETTER(set_data)
{
    return set_bytes(io, object, sub, value.a->data, value.a->count);
}

/* The nearest step; or, if that is past a limit, the one on the value's other side. */
static hwt_status choose_step(hwt_io *io, const struct object *linear, double value, uint64_t *raw)
{
    if (!linear_raw(linear, value, raw)) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "%g is outside the board's range", value);
    }
    const double nearest = linear_value(linear, *raw);
    /* A step that is on the limit may miss it in the last bits. */
    if (fabs(nearest - value) <= 4 * DBL_EPSILON * fabs(value) || hwt_io_allows(io, hwt_float(nearest))) {
        return HWT_OK;
    }
    const double other = nearest + copysign(linear_step(linear), value - nearest);
    return linear_raw(linear, other, raw) && hwt_io_allows(io, hwt_float(linear_value(linear, *raw)))
               ? HWT_OK
               : hwt_fail(io, HWT_OUT_OF_RANGE, "no step of the board is within the limits");
}

SETTER(set_dac)
{
    uint64_t raw = 0;
    HWT_TRY(choose_step(io, object, value.f, &raw));
    return set_entry(io, object, sub, raw);
}

/* By way of the DAC's own channel, so that the config's limits hold. */
static hwt_status take_steps(hwt_io *io, struct object *dac, bool is_up, uint64_t count)
{
    const int64_t now = (int64_t)dac->values[SUB_VALUE];
    const int64_t raw = is_up == (linear_step(dac) > 0) ? now + (int64_t)count : now - (int64_t)count;
    if (raw < (int64_t)dac->values[LINEAR_RAW_MIN] || raw > (int64_t)dac->values[LINEAR_RAW_MAX] || dac->rows[0] < 0) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "%ju steps %s would leave the range", (uintmax_t)count,
                        is_up ? "up" : "down");
    }
    return count ? hwt_write_through(io, (unsigned)dac->rows[0], 0, hwt_float(linear_value(dac, (uint64_t)raw)))
                 : HWT_OK;
}

SETTER(step_up)
{
    (void)sub;
    return take_steps(io, object, true, value.u);
}

SETTER(step_down)
{
    (void)sub;
    return take_steps(io, object, false, value.u);
}

SETTER(cancel_command)
{
    return value.b ? set_entry(io, object, sub, 0) : HWT_OK;
}

SETTER(set_level)
{
    const unsigned own = level_sub(object, sub);
    uint64_t raw = 0;
    HWT_TRY(choose_step(io, object->adc, value.f, &raw));
    if (own == TRIP_LOWER ? raw > object->values[TRIP_UPPER] : raw < object->values[TRIP_LOWER]) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "the lower level would be above the upper; set the other one first");
    }
    return set_entry(io, object, own, raw);
}

SETTER(set_delta)
{
    if (!object->values[DELTA_ABSOLUTE]) {
        return set_entry(io, object, sub, hwt_float(value.f / 100).u);
    }
    const double steps = round(value.f / fabs(linear_step(object->adc)));
    return set_entry(io, object, sub, steps < 0x1p64 ? (uint64_t)steps : UINT64_MAX);
}
