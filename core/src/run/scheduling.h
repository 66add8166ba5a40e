/* The priority and the CPUs of threads. */
#ifndef HWT_RUN_SCHEDULING_H
#define HWT_RUN_SCHEDULING_H

#include <pthread.h>
#include <sched.h>

struct scheduling {
    int policy;
    struct sched_param parameters;
    cpu_set_t cpus;
};

struct scheduling scheduling_of_this_thread(void);
/* Does what it can, and returns an errno value: EPERM for the priority, EINVAL for the CPUs. */
int scheduling_apply(const struct scheduling *scheduling, pthread_t thread);

#endif
