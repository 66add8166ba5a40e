/* Between hwtree's values and JSON. Each function that gives a pointer gives NULL when memory is short. */
#ifndef REST_ENCODE_H
#define REST_ENCODE_H

#include <hwtree/app.h>
#include <jansson.h>

/* Replaces what is not UTF-8. */
json_t *encode_text(const char *text);
json_t *encode_time(hwt_time time);
json_t *encode_value(const hwt_channel *channel, hwt_value value);
/* Name, value, unit, time and alarm. */
json_t *encode_sample(hwt_channel *channel, const hwt_sample *sample);
/* The same, and all that describes the channel. */
json_t *encode_channel(hwt_channel *channel, const hwt_sample *sample);
/* Takes over `json`. Numbers get the fewest digits that keep them all exact. The caller frees the text. */
char *encode_finish(json_t *json);

/* A string value points into `json`. An array is put in `array`, whose data the caller frees. */
hwt_status decode_value(const hwt_channel *channel, const json_t *json, hwt_value *value, hwt_array *array,
                        hwt_error *error);
/* A whole number, or one written as a decimal string. */
bool decode_unsigned(const json_t *json, uint64_t *number);

#endif
