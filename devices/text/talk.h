/* Run time: what the driver's parts share. All of it runs in the lane. */
#ifndef TEXT_TALK_H
#define TEXT_TALK_H

#include "instrument.h"

#include <hwtree/stream.h>

struct state {
    hwt_stream_message in; /* not empty between calls only while a line that comes unasked is incomplete */
    unsigned char *out;
    size_t out_length;
    bool may_be_mid_line; /* the next line may have lost its beginning */
    size_t next_step;     /* of an exchange that waits with the lane free */
    hwt_time resume_at;
};

struct lasting {
    hwt_time late_until; /* with `listen`: a reply that was given up on may come until then */
};

/* One run of an exchange. */
struct run {
    const struct exchange *exchange;
    const struct channel *channel; /* NULL for the device's own exchanges */
    const hwt_value *value;        /* of a write */
    bool may_pause;                /* through hwt_again */
    bool is_probe;                 /* another reply is HWT_DEVICE_ERROR, and stays in the `data` and `body` of `in` */
};

/* exchange.c */
/* HWT_OUT_OF_RANGE, before anything is sent, if the value does not suit one of the steps. */
hwt_status exchange_try(hwt_io *io, const struct run *run);
hwt_status exchange_run(hwt_io *io, const struct run *run);
/* The next question first waits for a reply that may still come. */
void exchange_lose_step(hwt_io *io);
/* Takes the message in `in` as far as the format needs. HWT_BAD_REPLY, with no cause recorded, if it does not match. */
hwt_status exchange_match(hwt_io *io, const struct format *format, struct scanning *scanning, hwt_time deadline);
hwt_status exchange_mismatch(hwt_io *io, const struct format *format, const struct scanning *scanning);
/* Gives an alarm to the value that is published next, if it lies outside `valid`. */
hwt_value exchange_judge(hwt_io *io, const struct variable *variable, enum stage stage);
/* Each leaves out `except`. */
void exchange_publish(hwt_io *io, const struct variables *variables, enum stage stage, const struct variable *except);
void exchange_invalidate(hwt_io *io, const struct variables *variables, hwt_status cause,
                         const struct variable *except);

/* listen.c */
hwt_status listen_begin(hwt_io *io);
/* Offers the message in `in` to the listeners. `taken` says whether one knew it. */
hwt_status listen_offer(hwt_io *io, const struct channel *except, hwt_time deadline, bool *taken);
hwt_status listen_to_input(hwt_io *io);
/* In place of discarding old input before a question. */
hwt_status listen_until_in_step(hwt_io *io);

#endif
