/* Samples and channels as JSON. Each function writes members into an object that the caller has opened. */
#ifndef REST_JSON_ENCODE_H
#define REST_JSON_ENCODE_H

#include "json/text.h"

#include <hwtree/app.h>

/* Of any type but an array. */
void encode_value(struct text *text, const char *key, const hwt_channel *channel, hwt_value value);
/* Time, severity and status. */
void encode_condition(struct text *text, const hwt_sample *sample);
/* Name, unit, condition and reason; and the value, unless that is an array. */
void encode_sample(struct text *text, hwt_channel *channel, const hwt_sample *sample);
void encode_description(struct text *text, const hwt_channel *channel);
void encode_shape(struct text *text, const char *key, const hwt_array *array);

extern const char *const role_names[];

#endif
