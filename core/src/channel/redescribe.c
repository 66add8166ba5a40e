/* Descriptions that change at run time. Readers take no lock, so a channel's kind is replaced whole, and none is
 * freed before the tree. */
#include "base/text.h"
#include "channel/publish.h"
#include "channel/value.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_DESCRIPTIONS = 256 };

/* A list, newest first. Changed only inside the device's lane. */
struct descriptions {
    struct descriptions *older;
    const struct channel_kind *declared;
    struct channel_kind kind;
    const char *labels[]; /* up to a NULL; the texts follow */
};

void descriptions_free(struct descriptions *descriptions)
{
    while (descriptions) {
        struct descriptions *older = descriptions->older;
        free(descriptions);
        descriptions = older;
    }
}

const struct channel_kind *channel_first_kind(const hwt_channel *channel)
{
    return channel->descriptions ? channel->descriptions->declared : channel->kind;
}

static void take_limits(struct channel_kind *kind, const struct channel_kind *declared, const hwt_channel_def *told)
{
    long double ends[2];
    kind->def.min = told->min;
    kind->def.max = told->max;
    def_limits(&kind->def, &ends[0], &ends[1]);
    hwt_channel_info *info = &kind->info;
    info->span_min = (double)ends[kind->scale < 0] * kind->scale + kind->offset;
    info->span_max = (double)ends[kind->scale > 0] * kind->scale + kind->offset;
    info->min = kind->given & GIVEN_MIN && declared->info.min > info->span_min ? declared->info.min : info->span_min;
    info->max = kind->given & GIVEN_MAX && declared->info.max < info->span_max ? declared->info.max : info->span_max;
}

/* The result borrows the texts of `told`. */
static struct channel_kind merged(const struct channel_kind *now, const struct channel_kind *declared,
                                  const hwt_channel_def *told)
{
    struct channel_kind kind = *now;
    hwt_channel_info *info = &kind.info;
    const size_t label_count = count_words(told->labels);
    /* The device's unit and precision are those of the value before scaling. */
    const unsigned fixed = kind.given | (kind.scaled ? GIVEN_UNIT | GIVEN_PRECISION : 0);
    info->unit = told->unit && !(fixed & GIVEN_UNIT) ? told->unit : info->unit;
    info->description = told->description && !(fixed & GIVEN_DESCRIPTION) ? told->description : info->description;
    info->precision = fixed & GIVEN_PRECISION ? info->precision : told->precision;
    if (!(fixed & GIVEN_LABELS) &&
        (info->type == HWT_ENUM ? label_count : info->type == HWT_BOOL && label_count == 2)) {
        info->labels = told->labels;
        info->label_count = label_count;
    }
    if (is_numeric(info->type) || info->type == HWT_ARRAY) {
        take_limits(&kind, declared, told);
    }
    return kind;
}

static bool is_same(const hwt_channel_info *a, const hwt_channel_info *b)
{
    bool same = strcmp(a->unit, b->unit) == 0 && strcmp(a->description, b->description) == 0 &&
                a->precision == b->precision && a->span_min == b->span_min && a->span_max == b->span_max &&
                a->label_count == b->label_count;
    for (size_t i = 0; same && a->labels && b->labels && i < a->label_count; i++) {
        same = strcmp(a->labels[i], b->labels[i]) == 0;
    }
    return same;
}

static const char *copy_text(char **room, const char *text)
{
    char *copy = *room;
    *room = stpcpy(copy, text) + 1;
    utf8_mend(copy);
    return copy;
}

static struct descriptions *copy_of(const struct channel_kind *kind)
{
    const hwt_channel_info *info = &kind->info;
    size_t size = strlen(info->unit) + strlen(info->description) + 2;
    for (size_t i = 0; i < info->label_count; i++) {
        size += strlen(info->labels[i]) + 1;
    }
    struct descriptions *copy = calloc(1, sizeof *copy + (info->label_count + 1) * sizeof *copy->labels + size);
    if (!copy) {
        return NULL;
    }
    char *room = (char *)(copy->labels + info->label_count + 1);
    copy->kind = *kind;
    copy->kind.info.unit = copy_text(&room, info->unit);
    copy->kind.info.description = copy_text(&room, info->description);
    for (size_t i = 0; i < info->label_count; i++) {
        copy->labels[i] = copy_text(&room, info->labels[i]);
    }
    copy->kind.def.labels = copy->kind.info.labels = info->labels ? copy->labels : NULL;
    return copy;
}

hwt_status hwt_redescribe(hwt_io *io, unsigned row, unsigned index, const hwt_channel_def *told)
{
    hwt_channel *channel = driver_channel(io, row, index);
    if (!channel || !(told->min <= told->max)) {
        return hwt_fail(io, channel ? HWT_OUT_OF_RANGE : HWT_NOT_FOUND, "no such channel, or impossible limits");
    }
    const struct channel_kind *now = channel->kind;
    const struct channel_kind *declared = channel_first_kind(channel);
    const struct channel_kind wanted = merged(now, declared, told);
    struct descriptions *copy = copy_of(&wanted);
    if (!copy) {
        return HWT_NO_MEMORY;
    }
    const struct channel_kind *known = is_same(&now->info, &copy->kind.info) ? now : NULL;
    size_t count = 0;
    for (const struct descriptions *each = channel->descriptions; each && !known; each = each->older, count++) {
        known = is_same(&each->kind.info, &copy->kind.info) ? &each->kind : NULL;
    }
    if (known || count == MOST_DESCRIPTIONS) {
        free(copy);
    } else {
        copy->older = channel->descriptions;
        copy->declared = declared;
        channel->descriptions = copy;
        known = &copy->kind;
    }
    if (!known) {
        return hwt_fail(io, HWT_REFUSED, "%s has had %d descriptions, and takes no further one", channel->name,
                        MOST_DESCRIPTIONS);
    }
    if (known != now) {
        publish_description(io, channel, known);
    }
    return HWT_OK;
}
