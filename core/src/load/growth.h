/* Channels and groups that a device brings after the load. They are built by the loader's own code, so the config stays
 * in memory for a tree that has such a device. */
#ifndef HWT_LOAD_GROWTH_H
#define HWT_LOAD_GROWTH_H

#include "load/draft.h"
#include "run/io.h"

#include <hwtree/discovery.h>

/* It belongs to the device's lane. */
struct growth {
    hwt_setup setup;
    hwt_discovery remembered;    /* during the load */
    size_t own_rows, own_groups; /* how many come from the driver's tables, and so are never gone */
    bool has_described;          /* guarded by the state lock */
    unsigned round;              /* counts the declarations */
    hwt_channel count;
    char problem[REASON_SIZE];
};

/* Load time: before the driver's `configure`, and when the rest of the device is built. */
void growth_prepare(hwt_setup *setup);
void growth_finish(hwt_setup *setup);

/* presence.c. In the lane, once all that is declared exists: redescribes that, and marks the rest gone. Gives the
 * number of channels that are present. */
size_t presence_renew(hwt_io *io, const hwt_discovery *discovery);

#endif
