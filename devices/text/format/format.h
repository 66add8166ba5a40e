/* Formats: compiled at load, then printed into messages or matched against them.
 *
 * Each works in both directions, since the model matches what the driver prints, and the other way round.
 */
#ifndef TEXT_FORMAT_H
#define TEXT_FORMAT_H

#include <hwtree/driver.h>

/* A line that comes unasked must not disturb an exchange in progress, so each has its own place for values. */
enum stage { STAGE_EXCHANGE, STAGE_UNASKED, STAGE_MODEL, STAGES };

/* A value on its way. It is published only once the whole exchange has succeeded. */
struct slot {
    hwt_value value;
    hwt_array array;
    void *room; /* for a string's bytes or an array's elements */
};

/* What a converter reads or writes: a channel, a part of the identity, or the unit's address. */
struct variable {
    enum { CHANNEL, IDENTITY, ADDRESS } role;
    unsigned number; /* the row, the hwt_identity, or the address */
    const char *name;
    hwt_type type;
    unsigned bits;
    hwt_element element;
    size_t length;
    size_t label_count;
    const char *separator;
    double least_valid, most_valid;
    bool is_named; /* by some format */
    struct slot slots[STAGES];
};

/* A converter's kind is its letter. */
enum { LITERAL = 1, ANY_BYTE, ANY_SPACE };

/* In the order of their characters in "*# +0-?=!". */
enum {
    SKIP = 1 << 0,
    ALTERNATE = 1 << 1,
    SPACE = 1 << 2,
    PLUS = 1 << 3,
    ZERO = 1 << 4,
    LEFT = 1 << 5,
    OPTIONAL = 1 << 6,
    COMPARE = 1 << 7,
    EXACT = 1 << 8,
};

struct choice {
    const char *bytes;
    size_t length;
    int64_t value;
};

struct checksum;

struct piece {
    char kind;
    unsigned flags;
    size_t width;      /* 0 for none */
    int precision;     /* -1 for none */
    size_t size;       /* of a binary number */
    const char *bytes; /* of a literal; of a set, 256 truth values */
    size_t length;
    struct choice *choices;
    size_t choice_count;
    const struct checksum *checksum;
    const char *name;          /* given in brackets */
    struct variable *variable; /* NULL if it carries no value */
};

struct format {
    const char *text; /* NULL if there is none */
    bool is_sent;     /* by the driver */
    struct piece *pieces;
    size_t count;
    size_t fixed_size; /* of every message that matches; 0 if that varies */
    bool is_binary;
};

/* compile.c */

/* Gives what is wrong, or NULL. */
const char *format_compile(hwt_setup *setup, struct format *format, bool is_sent);
bool piece_carries_value(const struct piece *piece);
/* Gives why the converter does not suit its variable, or NULL. */
const char *piece_bind(struct piece *piece, struct variable *variable);
/* Once all is bound: completes the format, and gives the most bytes that its values can take. */
size_t format_measure(struct format *format);

/* checksum.c */

const struct checksum *checksum_named(const char *name, size_t length);
/* Writes the checksum of a message's first `length` bytes as the converter spells it, and gives its size. */
size_t checksum_spell(const struct piece *piece, const unsigned char *message, size_t length, unsigned char out[16]);

/* print.c */

struct printing {
    unsigned char *data;
    size_t capacity, length;
    enum stage stage;
    const struct variable *own; /* its value is `own_value`; that of any other is in its slot */
    hwt_value own_value;
    bool only_own;             /* a trial, before the others have been read */
    const char *forbidden;     /* in strings, besides control characters; NULL to allow all */
    size_t text_from, text_to; /* the span of the bytes that a user chose freely */
    const char *problem;
};

/* Appends, and leaves in each slot the value as rounded by its converter. False, with a problem, if one is unfit. */
bool print_piece(struct printing *printing, const struct format *format, const struct piece *piece);
bool print_bytes(struct printing *printing, const void *bytes, size_t length);

/* scan.c */

struct scanning {
    const unsigned char *data;
    size_t body, length; /* without and with the terminator */
    enum stage stage;
    const struct variable *own; /* what a comparing converter compares with */
    hwt_value own_value;
    size_t at;
    size_t needed;    /* if not 0, the terminator was binary data, and this many bytes are needed at least */
    bool met_a_value; /* the text before the first converter matched */
    const char *problem;
};

/* Fills the slots. After a mismatch they hold nothing of use. */
bool scan_format(struct scanning *scanning, const struct format *format);
/* Stores a number as the variable's value, or as an element of its array. False if it does not fit. */
bool slot_store(const struct variable *variable, struct slot *slot, size_t index, long double number);
bool raw_is_signed(const struct piece *piece);

static inline bool is_one_of(char kind, const char *kinds)
{
    while (*kinds && *kinds != kind) {
        kinds++;
    }
    return *kinds != '\0';
}

static inline long double number_in(hwt_value value)
{
    return value.type == HWT_FLOAT  ? value.f
           : value.type == HWT_INT  ? (long double)value.i
           : value.type == HWT_BOOL ? (long double)value.b
                                    : (long double)value.u;
}

/* The most that `bits` hold. */
static inline uint64_t all_ones(size_t bits)
{
    return bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

static inline bool host_is_little_endian(void)
{
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
}

#endif
