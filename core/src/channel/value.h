/* Converting, checking and scaling values. Messages begin with the channel's name. */
#ifndef HWT_CHANNEL_VALUE_H
#define HWT_CHANNEL_VALUE_H

#include "channel/channel.h"

static inline uint64_t value_bits(hwt_value value)
{
    return value.type == HWT_BOOL ? value.b : value.u;
}

static inline hwt_value value_from_bits(hwt_type type, uint64_t bits)
{
    return type == HWT_BOOL ? hwt_bool(bits != 0) : (hwt_value){.type = type, .u = bits};
}

static inline bool is_numeric(hwt_type type)
{
    return type == HWT_INT || type == HWT_UINT || type == HWT_FLOAT;
}

/* For any type but string and array. */
long double value_number(hwt_value value);
/* The narrowest type that holds the number exactly. */
hwt_value value_of_number(long double number);
/* Changes a scalar's type; false if anything would be lost. */
bool value_cast(hwt_value *value, hwt_type type);

/* Brings a user's value to the channel's type, or refuses it. */
hwt_status value_convert(const hwt_channel *channel, hwt_value *value, hwt_error *error);
hwt_status value_check_limits(const hwt_channel *channel, hwt_value value, hwt_error *error);
/* Refuses an output that rests on a guess, unless the config allows it. */
hwt_status channel_check_consent(const hwt_channel *channel, hwt_error *error);

enum { VALUE_TEXT_SIZE = 256 };
/* Any value, for the log. Returns `out`. */
const char *value_show(const hwt_channel *channel, hwt_value value, char out[VALUE_TEXT_SIZE]);

/* From the driver's units to the user's, and back. */
hwt_value value_scaled(const hwt_channel *channel, hwt_value raw);
hwt_value value_unscaled(const hwt_channel *channel, hwt_value value);
/* A bit field's part of its word, in the driver's units. */
hwt_value field_value(const hwt_channel *field, uint64_t word);
/* The values that a row allows, in the driver's units; infinite where it sets no bound. */
void def_limits(const hwt_channel_def *def, long double *min, long double *max);

#endif
