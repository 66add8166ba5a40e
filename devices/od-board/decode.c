/* Error codes and hardware records, in words. */
#include "board.h"

#include <stdarg.h>
#include <stdio.h>

enum { WITH_REFERENCE, WIDE };
enum { RECORD_HEAD = 8, LAST_RECORD = 0xFFFF, LONGEST_HARDWARE_TEXT = 8191 };

/* In the board's scratch memory, which is larger than any text here. */
struct words {
    char *text;
    size_t length;
};

static struct words begin_words(hwt_io *io, hwt_value *out)
{
    char *text = ((struct board *)hwt_io_state(io))->scratch;
    *text = '\0';
    out->s = text;
    return (struct words){text, 0};
}

HWT_PRINTF(2, 3) static void say(struct words *words, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    words->length += (size_t)vsnprintf(words->text + words->length, SCRATCH_SIZE - words->length, format, args);
    va_end(args);
}

static void say_error(struct words *words, const struct application *application, uint32_t code)
{
    const unsigned index = code >> 8 & 0xFFFF;
    const struct object *referenced = dictionary_at(application, index);
    if (code >> 24 == WIDE) {
        say(words, "error %u", code & 0xFFFFFF);
    } else if (code >> 24 != WITH_REFERENCE) {
        say(words, "code 0x%08X, of an unknown form", code);
    } else if (referenced) {
        say(words, "%.58s: error %u", referenced->name, code & 0xFF);
    } else if (code) {
        say(words, "index 0x%04X: error %u", index, code & 0xFF);
    }
}

/* A wide code whose value is 0 has no error bit set. */
static void raise_alarm(hwt_io *io, const struct object *object, const struct words *words)
{
    if (object->values[SUB_VALUE] != 0 && object->values[SUB_VALUE] != WIDE << 24) {
        hwt_alarm(io, HWT_MAJOR, HWT_BAD_STATE, "%s", words->text);
    }
}

GETTER(get_error_text)
{
    struct words words = begin_words(io, out);
    if (object->values[sub] != WIDE << 24) {
        say_error(&words, object->application, (uint32_t)object->values[sub]);
    }
    raise_alarm(io, object, &words);
    return HWT_OK;
}

GETTER(get_error_code)
{
    hwt_value text;
    HWT_TRY(get_error_text(io, object, sub, &text));
    out->u = object->values[sub];
    return HWT_OK;
}

static uint32_t past_error(const struct object *object, size_t age)
{
    return (uint32_t)hwt_od_decode(object->bytes + (object->values[ERROR_OLDEST] + age) % (object->length / 4) * 4, 4);
}

GETTER(get_history)
{
    struct board *board = hwt_io_state(io);
    (void)sub;
    board->array = (hwt_array){board->scratch, object->values[ERROR_COUNT], .element = HWT_UINT32};
    for (size_t i = 0; i < board->array.count; i++) {
        ((uint32_t *)board->scratch)[i] = past_error(object, i);
    }
    out->a = &board->array;
    return HWT_OK;
}

GETTER(get_history_text)
{
    struct words words = begin_words(io, out);
    (void)sub;
    for (size_t i = 0; i < object->values[ERROR_COUNT]; i++) {
        say(&words, "%s", i ? "; " : "");
        say_error(&words, object->application, past_error(object, i));
    }
    return HWT_OK;
}

/* It stops once the text is too long for the channel, which the core then marks. */
GETTER(get_hardware)
{
    struct words words = begin_words(io, out);
    (void)sub;
    for (size_t at = 0; object->length && words.length <= LONGEST_HARDWARE_TEXT;) {
        const uint8_t *record = object->bytes + at;
        const size_t left = object->length - at;
        if (left >= 2 && hwt_od_decode(record, 2) == LAST_RECORD) {
            break;
        }
        const size_t size = left >= RECORD_HEAD ? record[2] : 0;
        if (size < RECORD_HEAD || size % 2 || size > left) {
            return hwt_fail(io, HWT_BAD_REPLY, "the record at byte %zu is missing or has a wrong length", at);
        }
        say(&words, "%sbus %u address %u: board 0x%04X, hardware %u, firmware %u", at ? "; " : "", record[0], record[1],
            (unsigned)hwt_od_decode(record + 4, 2), record[6] & 0xFU, record[7] & 0xFU);
        for (size_t i = RECORD_HEAD; i < size; i += 2) {
            say(&words, "%s 0x%04X", i == RECORD_HEAD ? ", equipment" : "", (unsigned)hwt_od_decode(record + i, 2));
        }
        at += size;
    }
    return HWT_OK;
}
