/* What users write into `trigger` and `trigger_channel`. */
#include "base/clock.h"
#include "base/text.h"
#include "nominal/parameters.h"
#include "nominal/trigger.h"
#include "run/io.h"

#include <stdio.h>
#include <string.h>

enum { MOST_WORDS = 3 };

static const char blanks[] = " \t\r\n";
/* Nanoseconds since 1970 end in 2262. */
static const int64_t last_second = 9000000000;

/* Gives the count, which is one too high if there are more. */
static size_t split(const char *text, char copy[TRIGGER_TEXT_LENGTH + 1], char *words[MOST_WORDS + 1])
{
    size_t count = 0;
    char *rest = NULL;
    snprintf(copy, TRIGGER_TEXT_LENGTH + 1, "%s", text);
    while (count <= MOST_WORDS && (words[count] = strtok_r(count ? NULL : copy, blanks, &rest)) != NULL) {
        count++;
    }
    return count;
}

/* These two move `text` past what they have read. */
static bool read_whole(const char **text, int64_t *number)
{
    const char *first = *text;
    for (*number = 0; is_digit(**text) && *number <= last_second; ++*text) {
        *number = *number * 10 + (**text - '0');
    }
    return *text > first && *number <= last_second;
}

static hwt_time read_fraction(const char **text)
{
    hwt_time fraction = 0;
    if (**text == '.') {
        for (hwt_time weight = NANOSECONDS_PER_SECOND / 10; is_digit(*++*text); weight /= 10) {
            fraction += weight * (**text - '0');
        }
    }
    return fraction;
}

/* By digits, as a double cannot hold today's time to the nanosecond. */
static bool parse_seconds(const char *text, hwt_time *time)
{
    int64_t seconds = 0;
    if (!read_whole(&text, &seconds)) {
        return false;
    }
    *time = seconds * NANOSECONDS_PER_SECOND + read_fraction(&text);
    return !*text;
}

static bool parse_rfc3339(const char *text, hwt_time *time)
{
    struct tm given = {0};
    struct tm zone = {0};
    text = strptime(text, strchr(text, 't') ? "%Y-%m-%dt%H:%M:%S" : "%Y-%m-%dT%H:%M:%S", &given);
    if (!text) {
        return false;
    }
    const hwt_time fraction = read_fraction(&text);
    text = strcmp(text, "z") == 0 ? "" : strptime(text, "%z", &zone);
    const int day = given.tm_mday;
    const int64_t seconds = timegm(&given) - zone.tm_gmtoff;
    const bool is_good = text && !*text && given.tm_mday == day && seconds > 0 && seconds <= last_second;
    *time = is_good ? seconds * NANOSECONDS_PER_SECOND + fraction : 0;
    return is_good;
}

hwt_status moment_parse(hwt_io *io, const char *text, struct moment *moment)
{
    char copy[TRIGGER_TEXT_LENGTH + 1];
    char *words[MOST_WORDS + 1];
    long double seconds = 0;
    const char *word = split(text, copy, words) == 1 ? words[0] : "";
    *moment = (struct moment){NOT_GIVEN, 0};
    if (equal_ignoring_case(word, "now")) {
        moment->kind = NOW;
    } else if (*word == '+' && word[1] != '-' && parse_number(word + 1, &seconds) && seconds < 1e8) {
        *moment = (struct moment){FROM_NOW, (hwt_time)(seconds * NANOSECONDS_PER_SECOND + 0.5)};
    } else if (parse_seconds(word, &moment->time) || parse_rfc3339(word, &moment->time)) {
        moment->kind = ABSOLUTE;
    } else {
        return hwt_fail(io, HWT_OUT_OF_RANGE,
                        "a trigger is now, +SECONDS, seconds since 1970, or a time such as 2030-01-31T12:00:00.5Z");
    }
    return moment->kind == ABSOLUTE && moment->time <= hwt_wall_time()
               ? hwt_fail(io, HWT_OUT_OF_RANGE, "that time has passed; for seconds from now, write +SECONDS")
               : HWT_OK;
}

hwt_time moment_time(struct moment moment, hwt_time delay)
{
    if (moment.kind == ABSOLUTE) {
        return moment.time + delay;
    }
    return moment.time + delay > 0 ? hwt_wall_time() + moment.time + delay : AT_ONCE;
}

/* The float channel `sibling` of the line whose buffer this is; NULL if it is no such thing. */
static hwt_channel *beside_buffer(const hwt_io *io, const char *buffer, const char *sibling)
{
    char name[TRIGGER_TEXT_LENGTH + 16];
    const char *dot = strrchr(buffer, '.');
    if (!dot || strcmp(dot, ".buffer") != 0) {
        return NULL;
    }
    snprintf(name, sizeof name, "%.*s.%s", (int)(dot - buffer), buffer, sibling);
    hwt_channel *channel = hwt_channel_find(io->origin->tree, name, NULL);
    return channel && hwt_channel_describe(channel)->type == HWT_FLOAT ? channel : NULL;
}

static hwt_status check_source(hwt_io *io, struct condition *condition, bool has_level)
{
    const hwt_type type = hwt_channel_describe(condition->channel)->type;
    const char *name = hwt_channel_name(condition->channel);
    if (condition->kind == EACH_SAMPLE) {
        return HWT_OK;
    }
    condition->rate = type == HWT_ARRAY ? beside_buffer(io, name, "buffer_rate") : NULL;
    condition->lag = type == HWT_ARRAY ? beside_buffer(io, name, "trigger_lag") : NULL;
    if (type == HWT_STRING || (type == HWT_ARRAY && !(condition->rate && condition->lag))) {
        return hwt_fail(io, HWT_OUT_OF_RANGE, "%s has no level; that takes a number, a bool, or an input's buffer",
                        name);
    }
    const bool is_digital = type == HWT_BOOL || hwt_channel_describe(condition->channel)->element == HWT_UINT8;
    return has_level || is_digital ? HWT_OK : hwt_fail(io, HWT_OUT_OF_RANGE, "%s needs a level after the word", name);
}

hwt_status condition_parse(hwt_io *io, const char *text, struct condition *condition)
{
    char copy[TRIGGER_TEXT_LENGTH + 1];
    char *words[MOST_WORDS + 1];
    hwt_error error;
    long double level = 0.5;
    const size_t count = split(text, copy, words);
    *condition = (struct condition){0};
    if (count == 0) {
        return HWT_OK;
    }
    const int kind = count > 1 ? find_word(HWT_WORDS("rising", "falling", "above", "below"), words[1]) : -1;
    if (count > MOST_WORDS || (count > 1 && kind < 0) || (count == 3 && !parse_number(words[2], &level))) {
        return hwt_fail(io, HWT_OUT_OF_RANGE,
                        "write NAME, or NAME and one of rising, falling, above, below and a level");
    }
    *condition = (struct condition){hwt_channel_find(io->origin->tree, words[0], &error), .kind = RISING + kind,
                                    .level = (double)level};
    return condition->channel ? check_source(io, condition, count == 3)
                              : hwt_fail(io, HWT_OUT_OF_RANGE, "%s", error.message);
}
