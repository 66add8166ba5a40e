/* From the text of a format to its pieces. */
#include "format.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_WIDTH = 4096, MOST_PRECISION = 64, WIDEST_NUMBER = 40 };

struct source {
    hwt_setup *setup;
    const char *at;
    char *bytes; /* room for all the unescaped text */
    const char *problem;
};

static void complain(struct source *source, const char *problem)
{
    source->problem = source->problem ? source->problem : problem;
    source->at = "";
}

static char take_byte(struct source *source)
{
    static const char letters[] = "abtnre";
    const char *at = source->at;
    source->at += at[0] == '\\' && at[1] ? 2 : 1;
    if (at[0] != '\\') {
        return at[0];
    }
    if (at[1] == 'x' && isxdigit((unsigned char)at[2]) && isxdigit((unsigned char)at[3])) {
        source->at += 2;
        return (char)strtol((const char[]){at[2], at[3], '\0'}, NULL, 16);
    }
    if (is_one_of(at[1], letters)) {
        return "\a\b\t\n\r\033"[strchr(letters, at[1]) - letters];
    }
    if (!at[1] || isalnum((unsigned char)at[1])) {
        complain(source, "a backslash begins no known escape; a byte is \\\\xHH");
    }
    return at[1];
}

static size_t take_number(struct source *source, size_t most)
{
    size_t number = 0;
    while (isdigit((unsigned char)*source->at)) {
        number = number * 10 + (size_t)(*source->at++ - '0');
        if (number > most) {
            complain(source, "a width may be at most 4096, and a precision 64");
        }
    }
    return number;
}

static bool take(struct source *source, char wanted)
{
    const bool is_there = *source->at == wanted;
    source->at += is_there;
    return is_there;
}

static void take_set(struct source *source, struct piece *piece)
{
    char *set = hwt_setup_alloc(source->setup, 256);
    const bool is_negated = take(source, '^');
    memset(set, is_negated, 256);
    for (bool is_first = true; *source->at && (is_first || *source->at != ']'); is_first = false) {
        const unsigned char first = (unsigned char)take_byte(source);
        const bool is_range = source->at[0] == '-' && source->at[1] && source->at[1] != ']' && take(source, '-');
        const unsigned char last = is_range ? (unsigned char)take_byte(source) : first;
        memset(set + first, !is_negated, last < first ? 0 : last - first + 1U);
    }
    set[0] = false;
    piece->bytes = set;
    if (!take(source, ']') || !memchr(set, true, 256)) {
        complain(source, "a set in [ ] is empty or not closed");
    }
}

static void take_choices(struct source *source, struct piece *piece)
{
    size_t most = 1;
    for (const char *c = source->at; *c; c++) {
        most += *c == '|';
    }
    piece->choices = hwt_setup_alloc(source->setup, most * sizeof *piece->choices);
    int64_t value = 0;
    do {
        struct choice *choice = &piece->choices[piece->choice_count++];
        choice->bytes = source->bytes;
        while (*source->at && !is_one_of(*source->at, piece->flags & ALTERNATE ? "|}=" : "|}")) {
            *source->bytes++ = take_byte(source);
            choice->length++;
        }
        *source->bytes++ = '\0';
        if (take(source, '=')) {
            char *end = NULL;
            errno = 0;
            value = strtoll(source->at, &end, strncmp(source->at, "0x", 2) == 0 ? 16 : 10);
            const bool is_number = end != source->at && !errno && value < INT64_MAX;
            source->at = end;
            if (!is_number) {
                complain(source, "a choice's '=' needs a whole number after it");
                value = 0;
            }
        }
        choice->value = value++;
    } while (take(source, '|'));
    if (!take(source, '}')) {
        complain(source, "the choices in { } are not closed");
    }
}

/* Gives the text up to `end`, or NULL. */
static const char *take_word(struct source *source, char end)
{
    const char *word = source->bytes;
    while (*source->at && *source->at != end) {
        *source->bytes++ = *source->at++;
    }
    *source->bytes++ = '\0';
    return take(source, end) ? word : NULL;
}

static const char *binary_problem(struct piece *piece, bool is_sent)
{
    const size_t precision = piece->precision > 0 ? (size_t)piece->precision : 0;
    if (piece->kind == 'R') {
        piece->size = piece->width ? piece->width : 4;
        return piece->size == 4 || piece->size == 8 ? NULL : "%R has a width of 4 or 8";
    }
    const size_t by_precision = piece->kind == 'D' ? (precision + 1) / 2 : precision;
    piece->size = by_precision > piece->width ? by_precision : piece->width ? piece->width : 1;
    if (piece->kind == 'r' && is_sent && piece->width > 1 && precision < piece->width) {
        return "to send several raw bytes, give their number as the precision: %.2r";
    }
    return piece->size > 8       ? "a raw number has at most 8 bytes"
           : piece->flags & PLUS ? "signed BCD is not supported"
                                 : NULL;
}

static const char *converter_problem(struct piece *piece, bool is_sent)
{
    if (is_sent && (piece->flags & (SKIP | OPTIONAL | COMPARE) || piece->kind == '[')) {
        return "the flags *, ? and =, and sets in [ ], are for replies only";
    }
    if (piece->flags & OPTIONAL && !(piece->flags & SKIP)) {
        return "the flag ? would show a missing value as a good zero; it is allowed only together with *";
    }
    if (piece->flags & EXACT && !piece->width) {
        return "the flag ! needs a width";
    }
    if (piece->name && !piece_carries_value(piece)) {
        return "a skipped field or a checksum takes no name";
    }
    if (piece->flags & COMPARE && !piece_carries_value(piece)) {
        return "a skipped field or a checksum takes no flag =";
    }
    return is_one_of(piece->kind, "rRD") ? binary_problem(piece, is_sent) : NULL;
}

static void take_converter(struct source *source, struct piece *piece, bool is_sent)
{
    static const char flags[] = "*# +0-?=!";
    if (take(source, '(') && (piece->name = take_word(source, ')')) == NULL) {
        complain(source, "a name in ( ) is not closed");
    }
    for (; is_one_of(*source->at, flags); source->at++) {
        piece->flags |= 1U << (strchr(flags, *source->at) - flags);
    }
    piece->width = take_number(source, MOST_WIDTH);
    piece->precision = take(source, '.') ? (int)take_number(source, MOST_PRECISION) : -1;
    while (take(source, 'l') || take(source, 'h')) {
    }
    piece->kind = *source->at;
    if (!is_one_of(piece->kind, "feEgGdiuoxXbsc[{rRDK<")) {
        complain(source, "a % begins no known converter; a plain one is %%");
        return;
    }
    source->at++;
    if (piece->kind == '[') {
        take_set(source, piece);
    } else if (piece->kind == '{') {
        take_choices(source, piece);
    } else if (piece->kind == '<') {
        const char *name = take_word(source, '>');
        if (!name || (piece->checksum = checksum_named(name, strlen(name))) == NULL) {
            complain(source, "the name in < > is no known checksum");
        }
    }
    const char *problem = converter_problem(piece, is_sent);
    if (problem) {
        complain(source, problem);
    }
}

static bool begins_literal(const char *at)
{
    return at[0] == '%' ? at[1] == '%' : at[0] && !(at[0] == '\\' && is_one_of(at[1], "?_"));
}

const char *format_compile(hwt_setup *setup, struct format *format, bool is_sent)
{
    size_t most = 1;
    for (const char *c = format->text; *c; c++) {
        most += is_one_of(*c, "%\\") ? 2 : 0;
    }
    struct source source = {setup, format->text, hwt_setup_alloc(setup, strlen(format->text) + 2), NULL};
    format->is_sent = is_sent;
    format->pieces = hwt_setup_alloc(setup, most * sizeof *format->pieces);
    while (*source.at) {
        struct piece *piece = &format->pieces[format->count++];
        if (begins_literal(source.at)) {
            *piece = (struct piece){LITERAL, .bytes = source.bytes};
            for (; begins_literal(source.at); piece->length++) {
                take(&source, '%');
                *source.bytes++ = take_byte(&source);
            }
        } else if (take(&source, '%')) {
            take_converter(&source, piece, is_sent);
        } else {
            piece->kind = take_byte(&source) == '?' ? ANY_BYTE : ANY_SPACE;
            if (is_sent) {
                complain(&source, "\\? and \\_ are for replies only");
            }
        }
    }
    return source.problem;
}

bool piece_carries_value(const struct piece *piece)
{
    return piece->kind > ANY_SPACE && piece->kind != '<' && !(piece->flags & SKIP);
}

static const char *choices_problem(const struct piece *piece, const struct variable *variable)
{
    for (size_t i = 0; i < piece->choice_count; i++) {
        struct slot trial = {0};
        if (variable->type != HWT_ARRAY && !slot_store(variable, &trial, 0, (long double)piece->choices[i].value)) {
            return "there are more choices in { } than the channel has values or labels";
        }
    }
    return NULL;
}

const char *piece_bind(struct piece *piece, struct variable *variable)
{
    piece->variable = variable;
    if (variable->type == HWT_STRING) {
        return is_one_of(piece->kind, "sc[K") ? NULL : "a string needs %s, %c, %[ ] or %K";
    }
    if (is_one_of(piece->kind, "s[") || (piece->kind == 'c' && piece->width > 1)) {
        return "this converter needs a channel of type string";
    }
    if (piece->kind == 'K' && variable->type != HWT_ARRAY) {
        return "a block needs a channel of type array or string";
    }
    if (piece->flags & COMPARE && variable->type == HWT_ARRAY) {
        return "an array cannot be compared";
    }
    return choices_problem(piece, variable);
}

/* 0 if it varies. */
static size_t fixed_size(const struct piece *piece)
{
    const bool is_array = piece->variable && piece->variable->type == HWT_ARRAY;
    unsigned char spelt[16];
    if (piece->flags & OPTIONAL) {
        return 0;
    }
    if (piece->size) {
        return piece->size * (is_array ? piece->variable->length : 1);
    }
    if (piece->checksum) {
        return checksum_spell(piece, NULL, 0, spelt);
    }
    return piece->kind == ANY_BYTE ? 1 : piece->flags & EXACT && !is_array ? piece->width : piece->length;
}

size_t format_measure(struct format *format)
{
    size_t most = strlen(format->text);
    bool varies = false;
    for (const struct piece *piece = format->pieces; piece < format->pieces + format->count; piece++) {
        const struct variable *variable = piece->variable;
        const bool is_raw_sum = piece->checksum && !(piece->flags & (ZERO | LEFT | PLUS));
        format->is_binary = format->is_binary || is_raw_sum || is_one_of(piece->kind, "rRDK");
        format->fixed_size += fixed_size(piece);
        varies = varies || !fixed_size(piece);
        if (variable && variable->type == HWT_ARRAY) {
            const size_t as_text = WIDEST_NUMBER + piece->width + strlen(variable->separator);
            most += variable->length * (is_one_of(piece->kind, "rRDK") ? sizeof(uint64_t) : as_text);
        } else {
            most += piece->width + (variable ? variable->length : 0);
        }
    }
    format->fixed_size = varies ? 0 : format->fixed_size;
    return most;
}
