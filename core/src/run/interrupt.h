/* Interrupt vectors, and running their handlers outside the lanes. */
#ifndef HWT_RUN_INTERRUPT_H
#define HWT_RUN_INTERRUPT_H

#include "run/pool.h"

#include <hwtree/types.h>
#include <stdatomic.h>

enum { FIRST_VECTOR = 80, VECTOR_LIMIT = 256, MAX_INTERRUPT_LINES = 16 };

struct interrupts {
    pthread_mutex_t lock; /* held while a handler runs */
    bool enabled;
    atomic_uint pending; /* a bit for each line; the work is queued exactly while this is not 0 */
    struct work work;
};

void interrupts_init(struct interrupts *interrupts);
/* False when the vectors have run out. */
bool interrupts_allocate(hwt_device *device, unsigned lines);
/* Disabling waits for a running handler. */
void interrupts_enable(hwt_device *device, bool enabled);
void interrupts_deliver(hwt_tree *tree, unsigned vector);

#endif
