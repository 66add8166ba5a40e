/* A device's side of firmware updates: the channels under `sys.firmware`, and one update at a time. */
#ifndef HWT_FIRMWARE_UPDATER_H
#define HWT_FIRMWARE_UPDATER_H

#include "life/command.h"

#include <services/firmware.h>

enum updater_row { UPDATER_UPDATE, UPDATER_STAGE, UPDATER_PROGRESS, UPDATER_STATUS, UPDATER_ROWS };

enum update_stage {
    UPDATE_IDLE,
    UPDATE_FETCHING,
    UPDATE_FLASHING,
    UPDATE_RESTARTING,
    UPDATE_DONE,
    UPDATE_VERIFIED, /* by a dry run */
    UPDATE_REFUSED,  /* the device is untouched */
    UPDATE_FAILED,
};

struct updater {
    hwt_device *device;
    hwt_channel *channels;   /* by enum updater_row */
    struct command *command; /* of the update under way; set and cleared under the state lock */
    struct work work;
};

/* display.c. Safe in any thread. */
extern const hwt_channel_def updater_rows[UPDATER_ROWS];
void updater_prime(struct updater *updater);
/* `fraction` is of this stage. */
void updater_show_progress(struct updater *updater, enum update_stage stage, double fraction);
void updater_show(struct updater *updater, enum update_stage stage, hwt_status status, const char *text);

/* updater.c */
extern const struct message firmware_message;
/* Takes the META and the mode from the command's words, as in the message. Ends in command_deliver, in another
 * thread. */
void updater_start(struct command *command);

#endif
