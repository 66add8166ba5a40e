/* The twin of an end device on the host: its channels read and write those of the same name under `sim`. */
#ifndef HWT_SIM_MIRROR_H
#define HWT_SIM_MIRROR_H

#include "base/arena.h"

#include <hwtree/driver.h>

/* These two put the twin's code in place of the driver's. */
void mirror_equip_driver(hwt_driver_def *twin);
void mirror_equip_row(hwt_channel_def *row);
/* The model's rows: one for each of the driver's, then `writes`. */
hwt_table mirror_table(struct arena *arena, const hwt_channel_def *rows, size_t count);

#endif
