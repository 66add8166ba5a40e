#include "run/scheduling.h"

struct scheduling scheduling_of_this_thread(void)
{
    struct scheduling scheduling = {0};
    pthread_getschedparam(pthread_self(), &scheduling.policy, &scheduling.parameters);
    pthread_getaffinity_np(pthread_self(), sizeof scheduling.cpus, &scheduling.cpus);
    return scheduling;
}

int scheduling_apply(const struct scheduling *scheduling, pthread_t thread)
{
    const int priority_problem = pthread_setschedparam(thread, scheduling->policy, &scheduling->parameters);
    const int cpu_problem = pthread_setaffinity_np(thread, sizeof scheduling->cpus, &scheduling->cpus);
    return priority_problem ? priority_problem : cpu_problem;
}
