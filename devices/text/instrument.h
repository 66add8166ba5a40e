/* An instrument as its config describes it. The keys fill these structs, and describe.c completes them. */
#ifndef TEXT_INSTRUMENT_H
#define TEXT_INSTRUMENT_H

#include "format/format.h"

struct step {
    struct format send, expect;
    double wait;
};

/* Each variable that some formats name, once. */
struct variables {
    struct variable **items;
    size_t count;
};

struct exchange {
    struct step *steps;
    size_t count;
    struct variables variables;
};

struct channel {
    hwt_list read_steps, write_steps;
    struct format listen;
    double expires;
    const char *separator;
    struct {
        double min, max;
    } valid;
    bool never_restore;
    const char *field_of;
    unsigned bit;

    struct variable variable;
    struct exchange read, write;
    struct variables heard;       /* what `listen` fills */
    const struct channel *reader; /* whose `read` gives this one's value; NULL if none does */
    struct channel *next_listener;
    bool has_own_poll;
    bool is_command;     /* its `write` carries no value */
    hwt_time model_said; /* when the model last sent the line for `listen` */
};

enum { NO_ECHO, ECHO_BYTES, ECHO_LINE };

struct instrument {
    hwt_list identify_steps;
    struct step error_step;
    bool checks_reads;
    struct format refusal;
    int echo;
    bool skip_empty_lines;
    const char *forbidden;

    struct exchange identify, error_query;
    struct channel *listeners;
    struct variable identity[HWT_ID_FIRMWARE_VERSION + 1];
    struct variable address;
    bool is_multi_drop;
    bool has_unanswered_step; /* some `send` awaits no reply */
    size_t room;              /* what the values of one message take at most */
};

/* describe.c */
void describe_instrument(hwt_setup *setup);
void describe_channel(hwt_setup *setup, struct channel *channel, hwt_channel_def *def);
void describe_links(hwt_setup *setup);

#endif
