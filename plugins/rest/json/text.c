#include "json/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Beyond this, a reader that holds numbers as doubles would round. */
static const uint64_t largest_exact = UINT64_C(1) << 53;

void text_add(struct text *text, const void *bytes, size_t length)
{
    if (length > text->capacity - text->length && !text->failed) {
        const size_t capacity = text->length + length + (text->length < 512 ? 512 : text->length);
        char *data = realloc(text->data, capacity);
        text->failed = !data;
        text->data = data ? data : text->data;
        text->capacity = data ? capacity : text->capacity;
    }
    if (length && !text->failed) {
        memcpy(text->data + text->length, bytes, length);
        text->length += length;
    }
}

void text_put(struct text *text, const char *string)
{
    text_add(text, string, strlen(string));
}

void text_print(struct text *text, const char *format, ...)
{
    char line[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(line, sizeof line, format, args);
    va_end(args);
    text_put(text, line);
}

static void put_digits(struct text *text, bool is_negative, uint64_t size)
{
    char digits[24];
    char *first = digits + sizeof digits;
    do {
        *--first = (char)('0' + size % 10);
    } while (size /= 10);
    first[-1] = '-';
    first -= is_negative;
    text_add(text, first, (size_t)(digits + sizeof digits - first));
}

void text_put_real(struct text *text, double number)
{
    char digits[32];
    if (number == floor(number) && fabs(number) < 1e15) {
        put_digits(text, signbit(number), (uint64_t)fabs(number));
        text_put(text, ".0");
        return;
    }
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, number);
        if (precision == 17 || strtod(digits, NULL) == number) {
            break;
        }
    }
    text_put(text, digits);
    text_put(text, strpbrk(digits, ".e") ? "" : ".0");
}

size_t character_length(const char *at)
{
    const unsigned char *bytes = (const unsigned char *)at;
    const unsigned first = bytes[0];
    const size_t length = first < 0x80   ? 1
                          : first < 0xC2 ? 0
                          : first < 0xE0 ? 2
                          : first < 0xF0 ? 3
                          : first < 0xF5 ? 4
                                         : 0;
    for (size_t i = 1; i < length; i++) {
        if (bytes[i] >> 6 != 2) {
            return 0;
        }
    }
    const unsigned start = length > 2 ? first << 8 | bytes[1] : 0;
    const bool is_overlong = (start >= 0xE080 && start < 0xE0A0) || (start >= 0xF080 && start < 0xF090);
    return is_overlong || (start >= 0xEDA0 && start <= 0xEDBF) || start >= 0xF490 ? 0 : length;
}

static void put_key(struct text *text, const char *key)
{
    text_add(text, ",", text->needs_comma);
    text->needs_comma = true;
    if (key) {
        text_add(text, "\"", 1);
        text_put(text, key);
        text_add(text, "\":", 2);
    }
}

void put_open(struct text *text, const char *key, char bracket)
{
    put_key(text, key);
    text_add(text, &bracket, 1);
    text->needs_comma = false;
}

void put_close(struct text *text, char bracket)
{
    text_add(text, &bracket, 1);
    text->needs_comma = true;
}

void put_string(struct text *text, const char *key, const char *string)
{
    put_key(text, key);
    if (!string) {
        text_put(text, "null");
        return;
    }
    text_add(text, "\"", 1);
    while (*string) {
        const char *plain = string;
        size_t length = 0;
        while ((unsigned char)*string >= ' ' && *string != '"' && *string != '\\' &&
               (length = character_length(string))) {
            string += length;
        }
        text_add(text, plain, (size_t)(string - plain));
        const unsigned byte = (unsigned char)*string;
        if (byte == '"' || byte == '\\' || byte == '\n') {
            text_add(text, (const char[]){'\\', (char)(byte == '\n' ? 'n' : byte)}, 2);
        } else if (byte) {
            text_print(text, "\\u%04x", byte < ' ' ? byte : 0xFFFD);
        }
        string += byte != 0;
    }
    text_add(text, "\"", 1);
}

void put_bool(struct text *text, const char *key, bool truth)
{
    put_key(text, key);
    text_put(text, truth ? "true" : "false");
}

void put_number(struct text *text, const char *key, hwt_value number)
{
    put_key(text, key);
    if (number.type != HWT_FLOAT) {
        const bool is_negative = number.type == HWT_INT && number.i < 0;
        const uint64_t size = is_negative ? 0 - number.u : number.u;
        text_add(text, "\"", size > largest_exact);
        put_digits(text, is_negative, size);
        text_add(text, "\"", size > largest_exact);
    } else if (isfinite(number.f)) {
        text_put_real(text, number.f);
    } else {
        text_put(text, isnan(number.f) ? "\"NaN\"" : number.f > 0 ? "\"Infinity\"" : "\"-Infinity\"");
    }
}

void put_count(struct text *text, const char *key, uint64_t count)
{
    put_number(text, key, hwt_uint(count));
}

const char *time_text(char out[TIME_TEXT_SIZE], hwt_time time)
{
    enum { DATE_LENGTH = 19, BILLION = 1000000000 };
    static _Thread_local time_t known_second;
    static _Thread_local char known_date[TIME_TEXT_SIZE];
    const time_t second = time / BILLION - (time % BILLION < 0);
    if (second != known_second || !*known_date) {
        strftime(known_date, sizeof known_date, "%Y-%m-%dT%H:%M:%S.000000000Z", gmtime_r(&second, &(struct tm){0}));
        known_second = second;
    }
    memcpy(out, known_date, TIME_TEXT_SIZE);
    char *digit = out + DATE_LENGTH + 9;
    for (hwt_time rest = (time % BILLION + BILLION) % BILLION; rest; rest /= 10) {
        *digit-- = (char)('0' + rest % 10);
    }
    return out;
}

void put_time(struct text *text, const char *key, hwt_time time)
{
    put_string(text, key, time_text((char[TIME_TEXT_SIZE]){0}, time));
}
