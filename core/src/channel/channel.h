/* A channel and its last sample. */
#ifndef HWT_CHANNEL_CHANNEL_H
#define HWT_CHANNEL_CHANNEL_H

#include "config/report.h"

#include <hwtree/driver.h>
#include <stdatomic.h>

enum { DEFAULT_STRING_LENGTH = 255 };

/* What of a channel's description its entry in the config spells out. */
enum { GIVEN_UNIT = 1, GIVEN_DESCRIPTION = 2, GIVEN_PRECISION = 4, GIVEN_LABELS = 8, GIVEN_MIN = 16, GIVEN_MAX = 32 };

/* What the channels of one table row share. One that the config adjusts gets a copy to itself. */
struct channel_kind {
    hwt_channel_info info; /* as users see it: scaled */
    hwt_channel_def def;   /* as the driver sees it */
    const char *alias;
    struct location where; /* its entry in the config; no file without one */
    unsigned given;
    unsigned row; /* in its device's table, or its model's */
    double period;
    bool scaled;
    bool has_alarm_limits;
    bool needs_consent;
    bool is_command; /* `state`, `sys.message` and `sys.firmware.update` */
    bool is_statistic;
    double scale, offset;
    double deadband; /* negative: tell subscribers of every sample */
    /* For the core's and the model's channels, which need no lane. */
    hwt_status (*write_in_core)(hwt_channel *channel, hwt_value value, hwt_error *error);
};

/* A tree may have a million, so this is kept small. */
struct hwt_channel {
    /* The last sample: written under the device's publishing lock, read by retrying on `sequence`. */
    atomic_uint sequence;
    atomic_uint condition; /* severity << 16 | status */
    _Atomic uint64_t bits; /* the value; for a string or an array, a counted reference */
    _Atomic hwt_time time;

    const struct channel_kind *_Atomic kind; /* see redescribe.c */
    hwt_device *device;
    const char *name;
    const struct poll_set *poll_set;
    struct array_pool *pool;
    struct kept *kept;
    hwt_channel *word;       /* of a bit field */
    hwt_channel *next_field; /* a list that starts at the word */
    unsigned index;
    uint8_t shift;

    /* Of a device that describes itself; these belong to its lane. */
    bool is_gone;                         /* changed under the publishing lock */
    bool awaits_reading : 1;              /* it came while the device was on */
    bool is_written_by_config : 1;        /* `init` or `safe` */
    bool is_declared : 1, is_refused : 1; /* in the last declaration */

    /* Guarded by the publishing lock. */
    union {
        uint8_t limit_passed; /* the status from the alarm limits, for hysteresis */
        bool set_by_user;     /* of a model's channel, which has no such limits; guarded by the models' lock instead */
    };
    char *reason;
    struct descriptions *descriptions; /* those that the device has given */
    double last_told;                  /* the value that the deadband is measured from */
    hwt_subscription *subscriptions;
};

/* Consumers index tables with the severity, and keep it in two bits, so a faulty driver's counts as invalid. */
static inline unsigned make_condition(hwt_severity severity, hwt_status status)
{
    return ((unsigned)severity < HWT_INVALID ? (unsigned)severity : HWT_INVALID) << 16 | (status & 0xFFFF);
}

static inline hwt_severity channel_severity(const hwt_channel *channel)
{
    return (hwt_severity)(atomic_load(&channel->condition) >> 16);
}

static inline hwt_status channel_status(const hwt_channel *channel)
{
    return (hwt_status)(atomic_load(&channel->condition) & 0xFFFF);
}

static inline bool channel_is_readable(const hwt_channel *channel)
{
    const hwt_channel_def *def = &(channel->word ? channel->word : channel)->kind->def;
    return def->read || def->flags & HWT_SCANNED;
}

/* All ones for 0, which stands for no stated width. */
static inline uint64_t bit_mask(unsigned bits)
{
    return bits == 0 || bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

/* Load time: gives the channel its first sample, zero and undefined. */
void channel_prime(hwt_channel *channel, struct arena *arena);
void channel_free(hwt_channel *channel);

/* redescribe.c */
/* In the lane: the kind that it had before any redescription. */
const struct channel_kind *channel_first_kind(const hwt_channel *channel);
void descriptions_free(struct descriptions *descriptions);

/* These need the publishing lock. The sample given borrows the channel's reference. */
hwt_sample channel_peek(const hwt_channel *channel);
/* Takes over the reference in `bits`, and drops the old one if it differs. */
void channel_store(hwt_channel *channel, uint64_t bits, hwt_time time, unsigned condition, const char *reason);

#endif
