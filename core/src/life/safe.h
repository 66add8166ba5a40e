/* Safe values: written when a device is switched off or the tree stops, between the end of its session and
 * its closing. Devices take turns, so that the order of the config holds across the whole tree.
 * The first two functions need the state lock. */
#ifndef HWT_LIFE_SAFE_H
#define HWT_LIFE_SAFE_H

#include "run/lane.h"

/* Before the session ends. False if there are none, or they cannot be written, which is reported. */
bool safe_plan(hwt_device *device);
/* A step of the lifecycle's job. */
enum job_result safe_step(hwt_device *device, hwt_io *io);
/* Cuts off a device that takes too long, so that a stop is bounded. */
void safe_on_deadline(struct timer *timer);

#endif
