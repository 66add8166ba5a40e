/* The states of a device's groups. They change under the state lock, and are started inside the lane. */
#ifndef HWT_LIFE_GROUPS_H
#define HWT_LIFE_GROUPS_H

#include "life/machine.h"

/* NULL if there is no such group. */
struct machine *groups_find(const hwt_device *device, int row, unsigned index);

/* These three need the state lock. */
/* Sets a group's state, and has the groups within it and the device follow. */
void groups_set(struct machine *group, hwt_state state, const char *reason);
void groups_take_down(hwt_device *device);
void groups_forget_stops(hwt_device *device);

/* These three run in the lane. */
/* The device has come on: so do its groups, and the enabled ones start. */
void groups_bring_up(hwt_io *io);
/* What a user asks of a group. May give HWT_PENDING. */
hwt_status groups_request(hwt_io *io, struct machine *group, hwt_state to);
/* What a user asks of a device: to start its enabled groups, or to stop all. */
hwt_status groups_request_all(hwt_io *io, hwt_state to);

#endif
