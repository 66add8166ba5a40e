/* Messages, and writes to `state`: carried out at once or in the lane, and answered when the state settles. */
#ifndef HWT_LIFE_COMMAND_H
#define HWT_LIFE_COMMAND_H

#include "life/machine.h"
#include "life/message_text.h"
#include "run/lane.h"

enum built_in {
    MESSAGE_ON,
    MESSAGE_OFF,
    MESSAGE_RESET,
    MESSAGE_START,
    MESSAGE_STOP,
    MESSAGE_TEST_QUICK,
    MESSAGE_TEST_FULL,
    BUILT_IN_COUNT
};

struct message {
    hwt_message_info info; /* first, as hwt_device_message hands it out */
    hwt_message_def def;   /* no `run` for a built-in one */
};

extern const struct message built_in_messages[BUILT_IN_COUNT];

struct command {
    struct job job;
    struct work completion; /* its own, as a callback on the same lane may be waiting for it */
    struct machine *machine;
    const hwt_message_def *def; /* the driver's, until it has run */
    int built_in;               /* -1 for none */
    bool by_message;
    bool updates_firmware;
    bool goes_on_as_built_in;
    bool awaits_state;
    hwt_state target;
    hwt_time deadline;
    struct command *next_waiter;

    hwt_reply reply;
    hwt_reply_callback on_reply;
    hwt_channel *written; /* the channel, if it came as a write */
    hwt_completion on_written;
    void *context;
    char origin[96];
    const char *words[MAX_WORDS + 1];
    char text[MESSAGE_LENGTH + 1];
};

/* message.c */
/* The asynchronous write of `state`, `sys.message` or `sys.firmware.update`. The value has been checked. */
hwt_status command_write(hwt_channel *channel, hwt_value value, const hwt_request *how, hwt_completion done,
                         void *context, hwt_error *error);
/* Publishes the reply, calls back, and frees the command. */
void command_deliver(struct command *command);

/* command.c */
/* Ends in command_deliver, in another thread. */
void command_start(struct command *command, double timeout);
void command_fail(struct command *command, hwt_status status, const char *text);
/* Needs the state lock: answers those that wait, if the device has settled or the tree is stopping. */
void commands_settle(hwt_device *device);
void commands_expire(struct timer *timer);

#endif
