/* Standard lines and time events, as the rest of the core sees them. The core stands between itself and such a driver:
 * the device gets a copy of the descriptor, with more channels and groups, and with hooks that call the driver's. */
#ifndef HWT_NOMINAL_NOMINAL_H
#define HWT_NOMINAL_NOMINAL_H

#include "config/settings.h"

/* Load time, in this order: before the keys are checked, and after the driver's `configure`. */
void nominal_prepare(hwt_setup *setup, struct known_keys *known);
void nominal_declare(hwt_setup *setup);

/* Once all devices are declared, as a trigger may name any channel. */
void nominal_check_init(hwt_tree *tree, struct reader *reader);

/* In the lane, once the groups have come on. */
void nominal_bring_up(hwt_io *io);

#endif
