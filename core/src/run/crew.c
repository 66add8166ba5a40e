#include "run/crew.h"
#include "config/settings.h"
#include "run/log.h"
#include "tree.h"

#include <errno.h>

struct crew {
    struct pool pool;
    unsigned priority; /* 0 for that of the process */
    cpu_set_t cpus;    /* empty likewise */
    struct scheduling scheduling;
    hwt_device *first;
};

struct cpu {
    unsigned cpu;
};

static const hwt_key_def cpu_keys[] = {
    {HWT_KEY(struct cpu, cpu), .required = true, .max = CPU_SETSIZE - 1, .help = "its number, from 0"},
};

const hwt_settings_def crew_cpu_def = HWT_SETTINGS(struct cpu, cpu_keys);

static struct crew *find_crew(hwt_device *device)
{
    hwt_tree *tree = device->tree;
    struct crew wanted = {.priority = device->options.priority, .first = device};
    for (size_t i = 0; i < device->options.cpus.count; i++) {
        CPU_SET(((const struct cpu *)device->options.cpus.items)[i].cpu, &wanted.cpus);
    }
    for (size_t i = 0; i < tree->crews.all.count; i++) {
        struct crew *crew = tree->crews.all.items[i];
        if (crew->priority == wanted.priority && CPU_EQUAL(&crew->cpus, &wanted.cpus)) {
            return crew;
        }
    }
    struct crew *crew = arena_copy(&tree->arena, &wanted, sizeof wanted);
    pool_init(&crew->pool);
    list_add(&tree->arena, &tree->crews.all, crew);
    return crew;
}

void crew_assign(hwt_setup *setup, hwt_device *device)
{
    struct lane *lane = device->lane;
    const hwt_device *bridge = device->parent;
    const bool has_priority = hwt_setup_has(setup, "priority");
    const bool has_cpus = hwt_setup_has(setup, "cpus");
    if (bridge) {
        device->options.priority = has_priority ? device->options.priority : bridge->options.priority;
        device->options.cpus = has_cpus ? device->options.cpus : bridge->options.cpus;
    }
    const bool is_ordinary = !device->options.priority && !device->options.cpus.count;
    struct pool *pool = is_ordinary ? &device->tree->pool : &find_crew(device)->pool;
    if (!has_priority && !has_cpus) {
        lane->pool = lane->devices.count == 1 ? pool : lane->pool;
    } else if (lane->scheduled_by && lane->pool != pool) {
        hwt_setup_error(setup, has_priority ? "priority" : "cpus",
                        "it shares a lane with device '%s', and so must have the same 'priority' and 'cpus'",
                        lane->scheduled_by->info.name);
    } else {
        lane->pool = pool;
        lane->scheduled_by = device;
    }
}

static bool start_crew(struct crew *crew, struct crews *crews)
{
    crew->scheduling = crews->ordinary;
    if (crew->priority) {
        crew->scheduling.policy = SCHED_FIFO;
        crew->scheduling.parameters.sched_priority = (int)crew->priority;
    }
    if (CPU_COUNT(&crew->cpus)) {
        crew->scheduling.cpus = crew->cpus;
    }
    pool_set_scheduling(&crew->pool, &crew->scheduling);
    if (!pool_start(&crew->pool)) {
        return false;
    }
    if (crew->pool.scheduling_problem == EPERM) {
        device_log(crew->first, HWT_LOG_WARNING,
                   "runs without its 'priority', as the system refuses it; raise the process's limit RTPRIO to %u",
                   crew->priority);
    } else if (crew->pool.scheduling_problem) {
        device_log(crew->first, HWT_LOG_WARNING, "runs without its 'cpus', as the process may use none of them");
    }
    if (crew->pool.scheduling_problem != EPERM && (int)crew->priority > crews->urgent.parameters.sched_priority) {
        crews->urgent.policy = SCHED_FIFO;
        crews->urgent.parameters = crew->scheduling.parameters;
    }
    return true;
}

bool crews_start(hwt_tree *tree)
{
    struct crews *crews = &tree->crews;
    if (crews->all.count) {
        crews->urgent = crews->ordinary = scheduling_of_this_thread();
        pool_set_scheduling(&tree->pool, &crews->ordinary);
    }
    for (size_t i = 0; i < crews->all.count; i++) {
        if (!start_crew(crews->all.items[i], crews)) {
            return false;
        }
    }
    crews_hurry(tree, tree->timers.thread);
    return true;
}

void crews_hurry(const hwt_tree *tree, pthread_t thread)
{
    if (tree->crews.all.count) {
        scheduling_apply(&tree->crews.urgent, thread);
    }
}

void crews_close(hwt_tree *tree)
{
    for (size_t i = 0; i < tree->crews.all.count; i++) {
        pool_close(&((struct crew *)tree->crews.all.items[i])->pool);
    }
}
