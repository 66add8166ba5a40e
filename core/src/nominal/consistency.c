/* Which settings go together, and which may change while a line runs. */
#include "life/kept.h"
#include "nominal/line.h"

static hwt_status refuse_if(hwt_io *io, const char *problem)
{
    return problem ? hwt_fail(io, HWT_OUT_OF_RANGE, "%s", problem) : HWT_OK;
}

static hwt_status check_crop(hwt_io *io, const struct line *line)
{
    const hwt_lines_def *def = &line->lines->def;
    const double right = line_setting(line, HWT_LINE_ORIGIN_X) + line_setting(line, HWT_LINE_WIDTH);
    const double bottom = line_setting(line, HWT_LINE_ORIGIN_Y) + line_setting(line, HWT_LINE_HEIGHT);
    return right <= def->width && bottom <= def->height
               ? HWT_OK
               : hwt_fail(io, HWT_OUT_OF_RANGE, "the frame would reach to %.0f x %.0f, but the sensor has %u x %u",
                          right, bottom, def->width, def->height);
}

static hwt_status check_output_conversion(hwt_io *io, const struct line *line)
{
    const struct numbers spline = line_numbers(line, LINE_CONVERSION);
    const struct span span = level_unconverted_span(line);
    return !spline.count || signal_of(line)->spline_has_inverse(spline, span)
               ? HWT_OK
               : hwt_fail(io, HWT_OUT_OF_RANGE,
                          "an output's conversion must only rise or only fall, with no jump, from %.7g to %.7g",
                          span.low, span.high);
}

static const struct write *safe_write_of(const struct line *line)
{
    const struct list *writes = &line->lines->nominal->device->safe_values;
    for (size_t i = 0; i < writes->count; i++) {
        const struct write *write = writes->items[i];
        if (write->channel == line_channel(line, LINE_VALUE)) {
            return write;
        }
    }
    return NULL;
}

/* Limits, safe value and restored value are in converted units, so another conversion would make them other levels. */
static hwt_status check_who_converts(hwt_io *io, const struct line *line)
{
    const struct kept *kept = line_channel(line, LINE_VALUE)->kept;
    return atomic_load(&io->origin->serving) &&
                   (level_has_limits(line) || safe_write_of(line) || (kept && kept->restores))
               ? hwt_fail(io, HWT_REFUSED,
                          "the config gives the value limits, 'safe' or 'restore', so only its init may convert it")
               : HWT_OK;
}

/* Gain and offset move an output, so its limits hold for them too. */
static hwt_status check_moved_output(hwt_io *io, const struct line *line)
{
    const struct write *safe = safe_write_of(line);
    double raw = line->output.held;
    /* The steps of `init` may pass through settings that do not last. */
    if (safe && atomic_load(&io->origin->serving) &&
        level_check(io, line, (struct span){safe->value.f, safe->value.f}) != HWT_OK) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "the output could no longer reach its safe value");
    }
    if (!line->lines->def.read && channel_severity(line_channel(line, LINE_VALUE)) == HWT_INVALID) {
        return level_has_limits(line) || !hwt_channel_describe(line_channel(line, LINE_VALUE))->writable
                   ? hwt_fail(io, HWT_REFUSED, "the output is not known, and might pass its limits; write it first")
                   : HWT_OK;
    }
    HWT_TRY(line->lines->def.read ? line->lines->def.read(io, line->id, &raw) : HWT_OK);
    return level_check(io, line, (struct span){level_of(line, raw), level_of(line, raw)});
}

static bool shapes_the_signal(const struct line *line, unsigned which)
{
    /* Hardware that makes some signals itself would have to switch over in mid-run. */
    if (which == HWT_LINE_SIGNAL_TYPE) {
        return !line->lines->rows[which].is_listed;
    }
    return (which >= HWT_LINE_SIGNAL_AMPLITUDE && which <= HWT_LINE_SIGNAL_DUTY_CYCLE) || which == LINE_BUFFER ||
           which == LINE_SPLINE;
}

static hwt_status check_alone(hwt_io *io, const struct line *line, unsigned changed)
{
    switch (changed) {
    case LINE_FILTER:
        return refuse_if(io, signal_of(line)->filter_problem(line_numbers(line, changed)));
    case LINE_CONVERSION:
    case LINE_SPLINE:
        return refuse_if(io, signal_of(line)->spline_problem(line_numbers(line, changed)));
    case LINE_FFT_SIZE:
        return refuse_if(io, line->values[changed] == 1 ? "a spectrum needs at least 2 samples" : NULL);
    default:
        return line_is(line, CAMERA) ? check_crop(io, line) : HWT_OK;
    }
}

hwt_status settings_check(hwt_io *io, const struct line *line, unsigned changed)
{
    const bool is_of_trigger = changed >= LINE_TRIGGER_CHANNEL && changed <= LINE_TRIGGER_REPEAT;
    const bool moves_output = line_is(line, AO) && (changed == HWT_LINE_GAIN || changed == HWT_LINE_OFFSET);
    if (line->is_running && (is_of_trigger || (line_is(line, OUTPUTS) && !shapes_the_signal(line, changed)))) {
        return hwt_fail(io, HWT_REFUSED, "this cannot change while %s is processing; send it STOP first",
                        line_machine(line)->name);
    }
    HWT_TRY(line_is(line, AO) && changed == LINE_CONVERSION ? check_who_converts(io, line) : HWT_OK);
    HWT_TRY(check_alone(io, line, changed));
    if (moves_output || (line_is(line, AO) && changed == LINE_CONVERSION)) {
        HWT_TRY(check_output_conversion(io, line));
    }
    if (moves_output) {
        return check_moved_output(io, line);
    }
    return line->is_running && line_is(line, OUTPUTS) ? output_check(io, line) : HWT_OK;
}
