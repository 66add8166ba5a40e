/* An interface that hwtree does not know: each device has one hole, which holds a number. */
#ifndef PIGEONHOLE_H
#define PIGEONHOLE_H

#include <hwtree/bus.h>

#define PIGEONHOLE_NAME "pigeonhole"

typedef struct pigeonhole_ops {
    hwt_status (*look)(hwt_io *io, int64_t *number);
    hwt_status (*put)(hwt_io *io, int64_t number);
} pigeonhole_ops;

#endif
