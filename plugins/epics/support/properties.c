/* A field is the channel's while it is empty, or still holds what the channel said before. */
#include "records/mapping.h"
#include "support/binding.h"

#include <caeventmask.h>
#include <dbEvent.h>
#include <string.h>

static bool holds(dbCommon *record, const struct property *property)
{
    if (property->is_text) {
        return strcmp(field_named(record, property->field), property->text) == 0;
    }
    const hwt_array field = field_as_array(record, field_find(record->rdes, property->field));
    return real_number(hwt_array_get(&field, 0)) == property->number;
}

static bool is_the_channels(dbCommon *record, const struct property *before)
{
    return holds(record, before) ||
           holds(record, &(struct property){.field = before->field, .is_text = before->is_text});
}

static void set(dbCommon *record, const struct property *property)
{
    if (property->is_text) {
        memcpy(field_named(record, property->field), property->text, strlen(property->text) + 1);
    } else {
        hwt_array field = field_as_array(record, field_find(record->rdes, property->field));
        hwt_array_set(&field, 0, hwt_float(property->number));
    }
}

/* With a conversion, a mask or a table of states, VAL is not the channel's value. */
static bool shows_the_channel(const struct binding *binding)
{
    return !binding->link.mask && !has_state_table(binding) &&
           !(binding->layout->family == ANALOG && analog_converts(binding));
}

void properties_follow(struct binding *binding)
{
    const hwt_channel_info *earlier = binding->described;
    const hwt_channel_info *info = hwt_channel_describe(binding->link.channel);
    if (info == earlier) {
        return;
    }
    binding->described = info;
    const enum family family = binding->layout->family;
    if (family == ANALOG) {
        analog_calibrate(binding);
    }
    dbCommon *record = binding->record;
    struct property before[MAX_PROPERTIES];
    struct property now[MAX_PROPERTIES];
    properties_of(earlier ? earlier : info, family, before);
    const size_t count = binding->link.plain ? 0 : properties_of(info, family, now);
    bool takes_limits = true;
    for (size_t i = 0; i < count; i++) {
        takes_limits &= before[i].kind != PROPERTY_LIMIT || is_the_channels(record, &before[i]);
    }
    const bool takes_all = shows_the_channel(binding);
    for (size_t i = 0; i < count; i++) {
        if ((takes_all || now[i].kind == PROPERTY_DESCRIPTION) &&
            (now[i].kind == PROPERTY_LIMIT ? takes_limits : is_the_channels(record, &before[i]))) {
            set(record, &now[i]);
        }
    }
    if (earlier) {
        db_post_events(record, NULL, DBE_PROPERTY);
    }
}
