/* Keeping what `restore` and `save` remember true, when a line changes one channel by way of another. */
#include "channel/value.h"
#include "life/kept.h"
#include "nominal/line.h"

/* While the device opens, the values remembered are those still to be restored. */
static void note(const hwt_io *io, hwt_channel *channel, double value, hwt_status status)
{
    if (atomic_load(&io->origin->serving)) {
        const struct write write = {channel, value_scaled(channel, hwt_float(value)), 0, channel,
                                    .value = hwt_float(value)};
        kept_note_write(&write, status, true);
    }
}

void remember_nothing(const hwt_io *io, const struct line *line, unsigned which)
{
    note(io, line_channel(line, which), 0, HWT_UNKNOWN_OUTCOME);
}

void remember_level(const hwt_io *io, const struct line *line)
{
    hwt_channel *channel = line_channel(line, LINE_VALUE);
    const double level = value_unscaled(channel, channel_peek(channel).value).f;
    note(io, channel, level, channel_severity(channel) == HWT_INVALID ? HWT_UNKNOWN_OUTCOME : HWT_OK);
}
