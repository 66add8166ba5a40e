/* A crew: the workers of those lanes to which the config gives one priority and one set of CPUs. */
#ifndef HWT_RUN_CREW_H
#define HWT_RUN_CREW_H

#include "base/arena.h"
#include "run/pool.h"

#include <hwtree/plugin.h>

struct crews {
    struct list all;
    /* A new thread inherits from its maker, so with any crew each kind of thread is told what it should have. */
    struct scheduling ordinary;
    struct scheduling urgent; /* of the threads that wake lanes */
};

extern const hwt_settings_def crew_cpu_def;

/* Load time, once the device has its lane. */
void crew_assign(hwt_setup *setup, hwt_device *device);
/* After the timers have started. What the system refuses is only a warning. */
bool crews_start(hwt_tree *tree);
void crews_hurry(const hwt_tree *tree, pthread_t thread);
void crews_close(hwt_tree *tree);

#endif
