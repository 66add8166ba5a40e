/* A device's time events, and which of them are in its slots. After the load, all of it belongs to the lane. */
#ifndef HWT_NOMINAL_SCHEDULE_H
#define HWT_NOMINAL_SCHEDULE_H

#include "base/arena.h"

#include <hwtree/timing.h>

/* An event's channels, in order. A future event has those before EVENT_WIDTH, and a pulse those before EVENT_DUTY. */
enum event_part {
    EVENT_ENABLED,
    EVENT_MEASURED,
    EVENT_ORIGIN,
    EVENT_DELAY,
    EVENT_LEVEL,
    EVENT_WIDTH,
    EVENT_DUTY,
    EVENT_END,
    EVENT_PARTS
};

enum { NO_SLOT = -1 };

struct event {
    const char *name;
    unsigned first_row;
    hwt_time values[EVENT_PARTS]; /* nanoseconds; a bool as 0 or 1 */
    hwt_time origin;              /* in force, as 0 stands for the moment of enabling */
    hwt_time_event plan;
    int slot;
    bool has_begun;
    bool was_missed;
};

struct schedule {
    hwt_timing_def def;
    struct event *events;
    size_t count;
    struct slot_use {
        bool is_taken;
        struct event *event; /* NULL also if the config does not know what it holds */
    } * slots;
};

static inline unsigned event_parts(const struct event *event)
{
    return event->plan.kind == HWT_CLOCK ? EVENT_PARTS : event->plan.kind == HWT_PULSE ? EVENT_DUTY : EVENT_WIDTH;
}

/* events.c */
extern const hwt_settings_def event_settings;
/* Load time. `rows` has room for EVENT_PARTS for each entry; `row_count` grows by those used. */
struct schedule *events_declare(hwt_setup *setup, hwt_list entries, hwt_channel_def *rows, size_t *row_count);
void event_show(hwt_io *io, const struct event *event, enum event_part part);

/* schedule.c */
/* Takes over the events that the hardware still holds, and gives up the others. */
hwt_status schedule_open(hwt_io *io, struct schedule *schedule);
/* Reports the events that have begun or ended, and fills the slots. */
hwt_status schedule_attend(hwt_io *io, struct schedule *schedule);
hwt_status schedule_enable(hwt_io *io, struct schedule *schedule, struct event *event);
hwt_status schedule_disable(hwt_io *io, struct schedule *schedule, struct event *event);

#endif
