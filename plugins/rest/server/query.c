#include "server/query.h"
#include "json/encode.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_TEXT = 255 };

static const char glob_characters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.*?";

enum kind { GLOB, TEXT, CHOICE, WHOLE, REAL };

static const struct parameter {
    const char *name;
    enum kind kind;
    unsigned most_times;
    double min, max;
    const char *const *choices;
} parameters[] = {
    {"match", GLOB, .most_times = MAX_GLOBS},
    {"search", TEXT, .most_times = 1},
    {"role", CHOICE, 1, .choices = role_names},
    {"fresh", CHOICE, 1, .choices = HWT_WORDS("true", "false")},
    {"envelope", CHOICE, 1, .choices = HWT_WORDS("true", "false")},
    {"offset", WHOLE, 1, 0, UINT32_MAX, NULL},
    {"limit", WHOLE, 1, 1, MAX_PAGE, NULL},
    {"points", WHOLE, 1, 2, 1 << 30, NULL},
    {"after", WHOLE, 1, 0, 1e15, NULL},
    {"rate", REAL, 1, 0.01, 1000, NULL},
    {"duration", REAL, 1, 0, 86400, NULL},
};

struct checking {
    const char *const *allowed;
    unsigned times[HWT_COUNT(parameters)];
    hwt_error *error;
};

static bool is_among(const char *const *words, const char *word)
{
    while (*words && strcmp(*words, word) != 0) {
        words++;
    }
    return *words != NULL;
}

static size_t count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; count++) {
        text += character_length(text) ? character_length(text) : 1;
    }
    return count;
}

static hwt_status check_value(const struct parameter *parameter, const char *value, hwt_error *error)
{
    char *end = NULL;
    if (count_characters(value) > LONGEST_TEXT) {
        return hwt_error_set(error, HWT_BAD_TYPE, "'%s' may have at most %d characters", parameter->name, LONGEST_TEXT);
    }
    if (parameter->kind == GLOB && value[strspn(value, glob_characters)]) {
        return hwt_error_set(error, HWT_BAD_TYPE,
                             "a glob has only letters, digits, '_', '-', '.', '*' and '?', unlike '%s'", value);
    }
    if (parameter->kind == CHOICE && !is_among(parameter->choices, value)) {
        return hwt_error_set(error, HWT_BAD_TYPE, "'%s' must be %s", parameter->name,
                             parameter->choices == role_names ? "driver, state, system or simulation"
                                                              : "true or false");
    }
    if (parameter->kind != WHOLE && parameter->kind != REAL) {
        return HWT_OK;
    }
    const double number = strtod(value, &end);
    const bool is_plain =
        *value && !*end && !value[strspn(value, parameter->kind == WHOLE ? "0123456789" : "0123456789.eE+-")];
    return is_plain && number >= parameter->min && number <= parameter->max
               ? HWT_OK
               : hwt_error_set(error, HWT_BAD_TYPE, "'%s' must be a %snumber from %.15g to %.15g", parameter->name,
                               parameter->kind == WHOLE ? "whole " : "", parameter->min, parameter->max);
}

/* A misspelt `match` would otherwise give everything, and a misspelt `fresh` an old value. */
static enum MHD_Result check_one(void *context, enum MHD_ValueKind kind, const char *key, const char *value)
{
    (void)kind;
    struct checking *checking = context;
    if (!is_among(checking->allowed, key)) {
        return (!*key && !value) ||
               !hwt_error_set(checking->error, HWT_BAD_TYPE, "this route takes no parameter '%.100s'", key);
    }
    size_t index = 0;
    while (strcmp(parameters[index].name, key) != 0) {
        index++;
    }
    if (++checking->times[index] > parameters[index].most_times) {
        hwt_error_set(checking->error, HWT_BAD_TYPE, "'%s' is given too often: the limit is %u", key,
                      parameters[index].most_times);
        return MHD_NO;
    }
    return check_value(&parameters[index], value ? value : "", checking->error) == HWT_OK;
}

bool query_check(struct exchange *exchange, hwt_error *error)
{
    struct checking checking = {exchange->route->parameters, .error = error};
    error->status = HWT_OK;
    if (checking.allowed &&
        MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, check_one, &checking) > 0 &&
        error->status == HWT_OK) {
        exchange->thinning =
            (struct thinning){(size_t)query_number(exchange, "points", 0), query_flag(exchange, "envelope")};
    }
    return error->status == HWT_OK;
}

static enum MHD_Result find_exactly(void *context, enum MHD_ValueKind kind, const char *key, const char *value)
{
    (void)kind;
    const char **wanted = context;
    wanted[1] = strcmp(key, wanted[0]) == 0 ? (value ? value : "") : NULL;
    return wanted[1] == NULL;
}

const char *query_text(const struct exchange *exchange, const char *key)
{
    const char *wanted[] = {key, NULL};
    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, find_exactly, wanted);
    return wanted[1];
}

double query_number(const struct exchange *exchange, const char *key, double otherwise)
{
    const char *text = query_text(exchange, key);
    return text ? strtod(text, NULL) : otherwise;
}

bool query_flag(const struct exchange *exchange, const char *key)
{
    const char *text = query_text(exchange, key);
    return text && *text == 't';
}

static enum MHD_Result gather_match(void *context, enum MHD_ValueKind kind, const char *key, const char *value)
{
    (void)kind;
    struct selection *selection = context;
    if (strcmp(key, "match") == 0) {
        selection->has_match = true;
        selection->may_fit_later |= value && hwt_tree_may_bring(selection->exchange->server->tree, value);
        if (value && strpbrk(value, "*?")) {
            selection->globs[selection->glob_count++] = value;
        } else {
            selection->named[selection->named_count++] =
                hwt_channel_find(selection->exchange->server->tree, value ? value : "", NULL);
        }
    }
    return MHD_YES;
}

static int by_pointer(const void *left, const void *right)
{
    const uintptr_t a = (uintptr_t) * (const hwt_channel *const *)left;
    const uintptr_t b = (uintptr_t) * (const hwt_channel *const *)right;
    return (a > b) - (a < b);
}

void selection_begin(struct selection *selection, const struct exchange *exchange)
{
    *selection =
        (struct selection){exchange, .search = query_text(exchange, "search"), .role = query_text(exchange, "role")};
    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, gather_match, selection);
    qsort(selection->named, selection->named_count, sizeof *selection->named, by_pointer);
}

static bool is_found(const char *search, const hwt_channel *channel)
{
    const char *alias = hwt_channel_alias(channel);
    return strcasestr(hwt_channel_name(channel), search) || (alias && strcasestr(alias, search)) ||
           strcasestr(hwt_channel_describe(channel)->description, search);
}

static bool is_selected(const struct selection *selection, const hwt_channel *channel)
{
    return (!selection->role || strcmp(selection->role, role_names[hwt_channel_describe(channel)->role]) == 0) &&
           (!selection->has_match || globs_match((hwt_list){selection->globs, selection->glob_count}, channel) ||
            bsearch(&channel, selection->named, selection->named_count, sizeof channel, by_pointer)) &&
           (!selection->search || is_found(selection->search, channel)) &&
           may_read(selection->exchange->rights, channel);
}

hwt_channel *selection_next(struct selection *selection)
{
    hwt_channel *channel = NULL;
    while ((channel = hwt_tree_channel(selection->exchange->server->tree, selection->cursor)) != NULL) {
        selection->cursor++;
        if (is_selected(selection, channel)) {
            break;
        }
    }
    return channel;
}

bool selection_may_grow(const struct selection *selection)
{
    const hwt_tree *tree = selection->exchange->server->tree;
    const struct rights *rights = selection->exchange->rights;
    return (!selection->has_match || selection->may_fit_later) &&
           (globs_may_fit_later(rights->read, tree) || globs_may_fit_later(rights->write, tree));
}
