/* When a line begins its next buffer or cycle. Runs in the lane. */
#ifndef HWT_NOMINAL_TRIGGER_H
#define HWT_NOMINAL_TRIGGER_H

#include <hwtree/app.h>
#include <hwtree/driver.h>

enum { WAITING_TRIGGERS = 64 };

/* In place of a time: with the next sample. */
#define AT_ONCE 0

struct moment {
    enum { NOT_GIVEN, NOW, FROM_NOW, ABSOLUTE } kind;
    hwt_time time;
};

struct condition {
    hwt_channel *channel;    /* NULL for none */
    hwt_channel *rate, *lag; /* of a line's buffer */
    enum { EACH_SAMPLE, RISING, FALLING, ABOVE, BELOW } kind;
    double level;
};

struct trigger {
    struct condition condition;
    hwt_consumer *consumer;
    bool has_seen_first;
    bool is_known, holds; /* of the channel's last sample */
    bool is_away;         /* it has failed, and not been valid since */
    hwt_time next_block;  /* when a buffer that follows the last with no gap begins */
    hwt_time armed;       /* what the channel did earlier is ignored */
    hwt_time free_from;   /* and so is a trigger that would start the line before this */
    hwt_time delay;
    hwt_time waiting[WAITING_TRIGGERS];
    size_t count;
    uint64_t done, repeat;
};

hwt_status moment_parse(hwt_io *io, const char *text, struct moment *moment);
/* AT_ONCE, or a time that includes the delay. */
hwt_time moment_time(struct moment moment, hwt_time delay);
hwt_status condition_parse(hwt_io *io, const char *text, struct condition *condition);

/* Forgets all before. */
hwt_status trigger_arm(hwt_io *io, struct trigger *trigger, const struct condition *condition);
void trigger_disarm(struct trigger *trigger);
/* False if too many are waiting. */
bool trigger_add(struct trigger *trigger, hwt_time when);
/* Takes in what the channel has done. False if triggers may have been missed. */
bool trigger_listen(struct trigger *trigger);
/* The earliest that waits. */
bool trigger_peek(const struct trigger *trigger, hwt_time *when);
void trigger_drop_first(struct trigger *trigger);
/* Those that came while the line was busy are void. */
void trigger_ignore_before(struct trigger *trigger, hwt_time time);
bool trigger_is_level(const struct trigger *trigger);
/* Whether the next buffer or cycle follows the last with no trigger of its own. */
bool trigger_runs_on(const struct trigger *trigger);
/* Counts a buffer or a cycle. True if it was the last. */
bool trigger_count(struct trigger *trigger);

#endif
