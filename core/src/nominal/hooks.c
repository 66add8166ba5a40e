/* The hooks that the core calls in place of the driver's own. */
#include "life/groups.h"
#include "nominal/line.h"
#include "nominal/nominal.h"
#include "nominal/schedule.h"
#include "run/access.h"

#include <stdio.h>

/* The lines that a state handler is about: one, those of a group, or none. */
static size_t lines_concerned(const hwt_io *io, struct line **first)
{
    const struct nominal *nominal = io->device->nominal;
    for (struct lines *lines = nominal->groups; lines < nominal->groups + nominal->group_count; lines++) {
        if (lines->items && (hwt_io_group(io) == lines->line_row || hwt_io_group(io) == lines->group_row)) {
            *first = lines->items + io->machine->index;
            return hwt_io_group(io) == lines->line_row ? 1 : lines->def.count;
        }
    }
    return 0;
}

static struct line *line_concerned(const hwt_io *io)
{
    struct line *line = NULL;
    return lines_concerned(io, &line) && hwt_io_group(io) == line->lines->line_row ? line : NULL;
}

static hwt_verdict request_start(hwt_io *io, struct line *line)
{
    if (line->is_running) {
        return HWT_ALLOW; /* it was found so at open */
    }
    if (line_is(line, OUTPUTS) && !io->command && line->wanted.kind == NOT_GIVEN) {
        hwt_fail(io, HWT_REFUSED, "an output starts only when someone asks");
        return HWT_BLOCK;
    }
    const hwt_status status = line_start(io, line, line->wanted);
    if (status == HWT_REFUSED || status == HWT_OUT_OF_RANGE) {
        return HWT_BLOCK;
    }
    return status == HWT_OK ? HWT_ALLOW : (access_judge(io, status), HWT_TO_ERROR);
}

/* Whether the change would end this line's signal, which only STOP or a new value may do. A device must yet be able to
 * go off, for its safe values; and a signal that the hardware makes outlasts its reset. */
static bool would_cut_signal(const hwt_io *io, const struct line *line, hwt_state to)
{
    if (!line->is_running || !line_is(line, OUTPUTS)) {
        return false;
    }
    if (hwt_io_group(io) == HWT_THE_DEVICE) {
        return to != HWT_STATE_OFF && !(to == HWT_STATE_RESETTING && output_is_made_by_hardware(line));
    }
    return hwt_io_group(io) == line->lines->group_row || line == line_concerned(io);
}

static hwt_verdict request(hwt_io *io, hwt_state from, hwt_state to)
{
    const hwt_driver_def *own = io->device->nominal->own;
    const hwt_verdict verdict = own->request ? own->request(io, from, to) : HWT_ALLOW;
    if (verdict != HWT_ALLOW || to == HWT_STATE_ON) {
        return verdict;
    }
    if (to == HWT_STATE_PROCESSING) {
        return line_concerned(io) ? request_start(io, line_concerned(io)) : HWT_ALLOW;
    }
    const struct list *lines = &io->device->nominal->lines;
    for (size_t i = 0; i < lines->count; i++) {
        const struct line *each = lines->items[i];
        if (would_cut_signal(io, each, to)) {
            hwt_fail(io, HWT_REFUSED, "%s is generating; send it STOP first", line_machine(each)->name);
            return HWT_BLOCK;
        }
    }
    return HWT_ALLOW;
}

static void leave(hwt_io *io, hwt_state from, hwt_state to)
{
    const hwt_driver_def *own = io->device->nominal->own;
    struct line *line = line_concerned(io);
    if (line && line->is_running && from == HWT_STATE_PROCESSING && atomic_load(&io->origin->serving)) {
        const hwt_status status = line_stop(io, line);
        if (status != HWT_OK && access_judge(io, status) != HWT_CANCELLED) {
            hwt_set_state(io, line->lines->line_row, line->id.number, HWT_STATE_ERROR, "it may not have stopped: %s",
                          hwt_io_cause(io, status));
        }
    }
    const bool changes_use = from == HWT_STATE_OFF || to == HWT_STATE_OFF || is_bad_state(from) || is_bad_state(to);
    if (line && atomic_load(&io->origin->serving) && line_supports(line, LINE_VALUE) &&
        (changes_use || from == HWT_STATE_PROCESSING)) {
        level_show(io, line);
    }
    if (line && atomic_load(&io->origin->serving) && (to == HWT_STATE_OFF || is_bad_state(to))) {
        line_void_results(io, line, HWT_BAD_STATE, to == HWT_STATE_OFF ? "the line went off" : "the line failed");
    }
    if (own->leave) {
        own->leave(io, from, to);
    }
}

static hwt_status reset(hwt_io *io)
{
    const hwt_driver_def *own = io->device->nominal->own;
    struct line *line = NULL;
    for (size_t count = io->step ? 0 : lines_concerned(io, &line); count > 0; count--, line++) {
        settings_reset(io, line);
    }
    return own->reset ? own->reset(io) : HWT_OK;
}

static hwt_status open_line(hwt_io *io, struct line *line)
{
    const hwt_lines_def *def = &line->lines->def;
    line->may_be_running = line_is(line, OUTPUTS) && def->start;
    line->starts_when_on = false;
    line->wanted = (struct moment){NOT_GIVEN, 0};
    HWT_TRY(hardware_fetch_all(io, line, 0));
    for (unsigned which = 1; which < PARAMETERS; which++) {
        const struct line_row *row = &line->lines->rows[which];
        if (row->info && !line_channel(line, which)->kind->def.read && !line_supports(line, which)) {
            setting_show(io, line, which);
        }
    }
    return def->is_running && output_is_made_by_hardware(line) ? def->is_running(io, line->id, &line->is_running)
                                                               : HWT_OK;
}

static void release_all(void *context)
{
    const struct nominal *nominal = context;
    for (size_t i = 0; i < nominal->lines.count; i++) {
        line_release(nominal->lines.items[i]);
    }
}

/* A step that is refused keeps the device from opening, and then nobody could undo the setting that is in its way. */
static void prepare_for_init(struct nominal *nominal)
{
    hwt_device *device = nominal->device;
    pthread_mutex_lock(&device->tree->state_lock);
    const bool is_due = device->lifecycle.power_cuts != device->lifecycle.power_cuts_made_good;
    pthread_mutex_unlock(&device->tree->state_lock);
    for (size_t i = 0; is_due && device->init_steps.count && i < nominal->lines.count; i++) {
        nominal->emulates = nominal->signal != NULL;
        settings_prepare_for_init(nominal->lines.items[i]);
    }
}

static hwt_status open_device(hwt_io *io)
{
    struct nominal *nominal = io->device->nominal;
    HWT_TRY(nominal->own->open ? nominal->own->open(io) : HWT_OK);
    prepare_for_init(nominal);
    hwt_status status = hwt_defer(io, release_all, nominal);
    for (size_t i = 0; status == HWT_OK && i < nominal->lines.count; i++) {
        status = open_line(io, nominal->lines.items[i]);
    }
    status = status == HWT_OK && nominal->schedule ? schedule_open(io, nominal->schedule) : status;
    /* The driver's own open has succeeded, and the core will not know of that. */
    if (status != HWT_OK && nominal->own->close) {
        char cause[REASON_SIZE];
        snprintf(cause, sizeof cause, "%s", hwt_io_cause(io, status));
        nominal->own->close(io);
        return hwt_fail(io, status, "%s", cause);
    }
    return status;
}

static hwt_status scan(hwt_io *io)
{
    const struct nominal *nominal = io->device->nominal;
    HWT_TRY(io->step == 0 ? schedule_attend(io, nominal->schedule) : HWT_OK);
    return nominal->own->scan ? nominal->own->scan(io) : HWT_OK;
}

void hooks_equip(hwt_driver_def *driver)
{
    driver->open = open_device;
    driver->scan = driver->timing ? scan : driver->scan;
    driver->request = driver->lines.count ? request : driver->request;
    driver->leave = driver->lines.count ? leave : driver->leave;
    driver->reset = reset;
}

void nominal_bring_up(hwt_io *io)
{
    const struct nominal *nominal = io->origin->nominal;
    for (size_t i = 0; nominal && i < nominal->lines.count; i++) {
        struct line *line = nominal->lines.items[i];
        if (line->starts_when_on || line->is_running) {
            const hwt_status status = groups_request(io, line_machine(line), HWT_STATE_PROCESSING);
            if (status != HWT_OK && status != HWT_CANCELLED) {
                hwt_log(io, HWT_LOG_WARNING, "%s is not processing: %s", line_machine(line)->name,
                        hwt_io_cause(io, status));
            }
        }
        line->starts_when_on = false;
        line->wanted = (struct moment){NOT_GIVEN, 0};
    }
}
