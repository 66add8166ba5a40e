/* Writing verified images, in a session of its own between two ordinary ones. It is part of the lifecycle's
 * job. All here needs the state lock, but the last function. */
#ifndef HWT_FIRMWARE_FLASHING_H
#define HWT_FIRMWARE_FLASHING_H

#include "run/lane.h"

#include <services/firmware.h>

/* Lent to the lifecycle, which gives it back by clearing its pointer and signalling `state_changed`. */
struct flashing {
    const struct firmware_images *images;
    const struct firmware_identity *identity; /* that they were chosen for */
    hwt_error outcome;
    bool has_begun; /* the device has left its state, and ends in `fault` unless all is written */
    unsigned session;
    size_t cursor;
};

/* Whether the device's state allows an update now; if so, also what the device says it is. */
hwt_status flashing_check(hwt_device *device, struct firmware_identity *identity, hwt_error *error);
/* At each turn of the job, while there is a flashing: begins it, or notices that it was cut off. */
void flashing_review(hwt_device *device, hwt_io *io);
/* In place of a step of opening. */
enum job_result flashing_step(hwt_device *device, hwt_io *io);
bool flashing_has_begun(const hwt_device *device);
/* The same, taking the lock. */
bool flashing_holds(hwt_device *device);

#endif
