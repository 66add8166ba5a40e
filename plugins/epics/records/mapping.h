/* What record suits a channel, and what the channel has to say in its fields. */
#ifndef EPICS_MAPPING_H
#define EPICS_MAPPING_H

#include "records/types.h"

/* In bytes, without the final NUL. */
enum { MAX_LABEL = 25, MAX_UNIT = 15, MAX_DESCRIPTION = 40, MAX_STRING = 39, MAX_LONG_STRING = 0x7FFE };
enum { MAX_LABELS = 16, MAX_PROPERTIES = 1 + MAX_LABELS };

/* Channel Access carries a 64-bit integer as a double. */
#define EXACT_IN_A_DOUBLE (INT64_C(1) << 53)

enum family family_for(const hwt_channel_info *info);
/* The FTVL of an array record. */
dbfType ftvl_for(const hwt_channel_info *info);
/* The NELM of an array record, or the SIZV of a long string. */
size_t room_for(const hwt_channel_info *info, enum family family, bool is_output);
size_t longest_label(const hwt_channel_info *info);
/* How much of `text` fits into `most` bytes without cutting a character. */
size_t utf8_prefix(const char *text, size_t most);

enum property_kind { PROPERTY_DESCRIPTION, PROPERTY_SCALE, PROPERTY_LIMIT, PROPERTY_LABEL };

/* Empty, or zero, where the channel says nothing. */
struct property {
    const char *field;
    enum property_kind kind;
    bool is_text;
    char text[MAX_DESCRIPTION + 1];
    double number;
};

/* Gives their count. For one family they are always the same fields, in the same order. */
size_t properties_of(const hwt_channel_info *info, enum family family, struct property out[MAX_PROPERTIES]);

/* Whether a numeric field of this family can hold `number`, once that is whole. */
bool family_holds(enum family family, double number);

#endif
