/* For test drivers that try out a bus: writing a line to `do` runs it, and reading gives the outcome. */
#ifndef TEST_OPERATIONS_H
#define TEST_OPERATIONS_H

#include <hwtree/driver.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct state {
    char outcome[256];
    atomic_uint interrupts[2];
};

/* `numbers` are those that follow the word, in hex. */
static hwt_status operate(hwt_io *io, const char *word, const unsigned long *numbers, char outcome[256]);

static hwt_status write_operation(hwt_io *io, hwt_value *value)
{
    struct state *state = hwt_io_state(io);
    char word[32];
    unsigned long numbers[6] = {0};
    char *rest = (char *)value->s + strcspn(value->s, " ");
    snprintf(word, sizeof word, "%.*s", (int)(rest - value->s), value->s);
    for (size_t i = 0; i < HWT_COUNT(numbers); i++) {
        numbers[i] = strtoul(rest, &rest, 16);
    }
    snprintf(state->outcome, sizeof state->outcome, "ok");
    const hwt_status status = operate(io, word, numbers, state->outcome);
    if (status != HWT_OK) {
        snprintf(state->outcome, sizeof state->outcome, "%s: %.200s", hwt_status_name(status),
                 hwt_io_cause(io, status));
    }
    value->s = state->outcome;
    return HWT_OK;
}

#define OPERATION_ROW                                      \
    {                                                      \
        "do", .type = HWT_STRING, .write = write_operation \
    }

#endif
