/* Models whose channels mirror their device's. For an end device on the host, that is the whole twin. */
#ifndef HWT_SIM_MIRROR_H
#define HWT_SIM_MIRROR_H

#include "base/arena.h"

#include <hwtree/driver.h>

/* These two put the twin's code in place of the driver's. */
void mirror_equip_driver(hwt_driver_def *twin);
void mirror_equip_row(hwt_channel_def *row);
/* The model's rows: one for each of the driver's, then `writes`. */
hwt_table mirror_table(struct arena *arena, const hwt_channel_def *rows, size_t count);
/* A description's scale is part of its driver, so a model on a bus shows its channels scaled alike. */
void mirror_scales(const hwt_device *device);

#endif
