#include "console.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { APPLICATION_ID = 2 };

static const char not_a_number[] = "the value is not a whole number in range";
static const char no_object[] = "no such APPLICATION/OBJECT";

static bool parse_number(const char *text, uint64_t most, uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, strncmp(text, "0x", 2) == 0 ? 16 : 10);
    return isdigit((unsigned char)text[0]) && !*end && !errno && *number <= most;
}

/* Ends `text` at `place`, and gives what follows the separator there. */
static char *cut(char *place, size_t separator)
{
    if (!place) {
        return NULL;
    }
    *place = '\0';
    return place + separator;
}

static char *after_word(char *line, const char *word)
{
    const size_t length = strlen(word);
    return strncmp(line, word, length) == 0 && line[length] == ' ' ? line + length + 1 : NULL;
}

static ods_object *find_in(ods_server *server, const char *application, const char *name)
{
    const ods_object *governor = ods_find(server, 0, ODS_APPLICATION, application);
    if (!name || (!governor && strcmp(application, "Generic Application") != 0)) {
        return NULL;
    }
    return ods_find(server, governor ? (uint8_t)ods_get(governor, APPLICATION_ID) : 0, 0, name);
}

static const char *put_items(ods_object *object, char *list)
{
    const bool is_wide = ods_def_of(object)->type == ODS_ID16;
    uint16_t words[128];
    uint8_t bytes[128];
    size_t count = 0;
    for (char *rest; list && count < sizeof bytes; list = rest, count++) {
        uint64_t item;
        rest = cut(strchr(list, ','), 1);
        if (!parse_number(list, is_wide ? UINT16_MAX : UINT8_MAX, &item)) {
            return not_a_number;
        }
        words[count] = (uint16_t)item;
        bytes[count] = (uint8_t)item;
    }
    return !list && ods_put_items(object, is_wide ? (void *)words : bytes, count) ? NULL : "too many items";
}

static const char *put(ods_server *server, char *line)
{
    char *value = cut(strrchr(line, ' '), 1);
    ods_object *object = find_in(server, line, cut(strchr(line, '/'), 1));
    if (!value || !object) {
        return value ? no_object : "expected APPLICATION/OBJECT VALUE, raise, fail, hold, release, drop or restart";
    }
    uint64_t number;
    char *end;
    switch (ods_def_of(object)->type) {
    case ODS_FLOAT64: {
        const double real = strtod(value, &end);
        return end != value && !*end && ods_put_real(object, real) ? NULL : "the value is not a number";
    }
    case ODS_DATA:
    case ODS_ID8:
    case ODS_ID16:
        return put_items(object, value);
    case ODS_ERROR:
        return parse_number(value, UINT32_MAX, &number) && ods_raise(object, (uint32_t)number) ? NULL : not_a_number;
    default:
        if (!parse_number(value, UINT64_MAX, &number)) {
            return not_a_number;
        }
        return ods_put(object, number) ? NULL : "the object does not take this value";
    }
}

static const char *raise_error(ods_server *server, char *line)
{
    const char *culprit_name = cut(strstr(line, " at "), 4);
    const char *value = cut(strrchr(line, ' '), 1);
    ods_object *error = find_in(server, line, cut(strchr(line, '/'), 1));
    const ods_object *culprit = find_in(server, line, culprit_name);
    uint64_t number;
    if (!value || !error || (culprit_name && !culprit)) {
        return no_object;
    }
    if (!parse_number(value, culprit ? UINT8_MAX : 0xFFFFFF, &number)) {
        return not_a_number;
    }
    const uint32_t code = culprit ? ods_reference_code(culprit, (uint8_t)number) : ods_wide_code((uint32_t)number);
    return ods_raise(error, code) ? NULL : "the object is not an error";
}

static const char *fail(struct example_board *board, char *line)
{
    static const char *const steps[] = {[ODS_CREATE] = "create", [ODS_START] = "start", [ODS_SHUTDOWN] = "shutdown"};
    const char *step = cut(strchr(line, ' '), 1);
    ods_object *application = ods_find(board->server, 0, ODS_APPLICATION, line);
    if (!application) {
        return "no such application";
    }
    if (!step) {
        return ods_fail(application) ? NULL : "the application is not active";
    }
    for (unsigned i = ODS_CREATE; i <= ODS_SHUTDOWN; i++) {
        if (strcmp(step, steps[i]) == 0) {
            board->failing[ods_get(application, APPLICATION_ID)] |= 1U << i;
            return NULL;
        }
    }
    return "the step must be create, start or shutdown";
}

const char *console_obey(struct console *console, char *line)
{
    struct example_board *board = console->board;
    uint64_t number = board->options.firmware;
    if (strcmp(line, "hold") == 0 || strcmp(line, "release") == 0) {
        board->held = line[0] == 'h';
        return NULL;
    }
    char *rest = after_word(line, "restart");
    if (rest || strcmp(line, "restart") == 0) {
        if (rest && (!parse_number(rest, 2, &number) || number == 0)) {
            return "the firmware must be 1 or 2";
        }
        console->restart_with = (unsigned)number;
        return NULL;
    }
    rest = after_word(line, "drop");
    if (rest) {
        const bool is_number = parse_number(rest, UINT64_MAX, &number);
        console->events_to_drop = is_number ? number : console->events_to_drop;
        return is_number ? NULL : not_a_number;
    }
    rest = after_word(line, "raise");
    if (rest) {
        return raise_error(board->server, rest);
    }
    rest = after_word(line, "fail");
    return rest ? fail(board, rest) : put(board->server, line);
}
