/* Between what Channel Access carries and a channel's values, alarms and description. */
#ifndef CA_TRANSLATE_H
#define CA_TRANSLATE_H

#include "client.h"

#include <hwtree/driver.h>

/* An entry of `channels`. */
struct channel_settings {
    const char *pv;
    bool pv_limits;
};

/* What the lane knows of a mounted PV. */
struct mount {
    unsigned row;
    const hwt_channel_def *def;
    const struct channel_settings *settings;
    bool is_up;
    long type; /* the plain DBR type that values come and go in */
    size_t capacity;
    hwt_value last; /* of a number */
    char *text;     /* of a string: room for the channel's length, and a byte more */

    int precision;
    double min, max;
    char unit[MAX_STRING_SIZE];
};

/* Gives the call the news's time and alarm, and `value` its value: ready to publish, or to return. */
hwt_status translate_value(hwt_io *io, struct mount *mount, const struct news *news, hwt_value *value);
enum { CONDITION_SIZE = 96 };
/* A value's alarm status and AMSG, in words. */
const char *translate_condition(const struct news *news, char out[CONDITION_SIZE]);
/* Fills in the request's type, count and data. Refuses what the PV cannot hold. */
hwt_status translate_put(hwt_io *io, const struct mount *mount, hwt_value value, struct request *request);
void translate_description(hwt_io *io, struct mount *mount, const struct news *news);

#endif
