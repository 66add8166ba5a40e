/* A field is the channel's while it is empty, or still holds what the channel said before. */
#include "records/mapping.h"
#include "support/binding.h"

#include <caeventmask.h>
#include <dbEvent.h>
#include <string.h>

static bool is_the_channels(dbCommon *record, const dbFldDes *field, const struct property *before)
{
    const hwt_array own = field_as_array(record, field);
    if (before->is_text) {
        const char *text = own.data;
        return !*text || strcmp(text, before->text) == 0;
    }
    const double number = real_number(hwt_array_get(&own, 0));
    return number == 0 || number == before->number;
}

static void set(dbCommon *record, const dbFldDes *field, const struct property *property)
{
    hwt_array own = field_as_array(record, field);
    if (property->is_text) {
        memcpy(own.data, property->text, strlen(property->text) + 1);
    } else {
        hwt_array_set(&own, 0, hwt_float(property->number));
    }
}

/* With a conversion, a mask or a table of states, VAL is not the channel's value. */
static bool shows_the_channel(const struct binding *binding)
{
    return !binding->link.mask && !has_state_table(binding) &&
           !(binding->layout->family == ANALOG && analog_converts(binding));
}

static void take_over(struct binding *binding, const hwt_channel_info *earlier)
{
    dbCommon *record = binding->record;
    const struct layout *layout = binding->layout;
    struct property now[MAX_PROPERTIES];
    struct property of_earlier[MAX_PROPERTIES];
    const size_t count = properties_of(binding->described, layout->family, now);
    const struct property *before = now;
    if (earlier) {
        properties_of(earlier, layout->family, of_earlier);
        before = of_earlier;
    }
    bool takes_limits = true;
    for (size_t i = 0; i < count; i++) {
        takes_limits &= before[i].kind != PROPERTY_LIMIT || is_the_channels(record, layout->properties[i], &before[i]);
    }
    const bool takes_all = shows_the_channel(binding);
    for (size_t i = 0; i < count; i++) {
        const dbFldDes *field = layout->properties[i];
        if ((takes_all || now[i].kind == PROPERTY_DESCRIPTION) &&
            (now[i].kind == PROPERTY_LIMIT ? takes_limits : is_the_channels(record, field, &before[i]))) {
            set(record, field, &now[i]);
        }
    }
}

void properties_follow(struct binding *binding)
{
    const hwt_channel_info *earlier = binding->described;
    const hwt_channel_info *info = hwt_channel_describe(binding->link.channel);
    if (info == earlier) {
        return;
    }
    binding->described = info;
    if (binding->layout->family == ANALOG) {
        analog_calibrate(binding);
    }
    if (!binding->link.plain) {
        take_over(binding, earlier);
    }
    if (earlier) {
        db_post_events(binding->record, NULL, DBE_PROPERTY);
    }
}
