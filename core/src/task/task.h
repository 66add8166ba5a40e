/* A device's tasks; see <hwtree/task.h>. */
#ifndef HWT_TASK_TASK_H
#define HWT_TASK_TASK_H

#include "run/lane.h"

#include <hwtree/task.h>

/* A timer or a descriptor may still name a task that has ended, so tasks are reused, and freed with the tree. */
struct task {
    struct task *next;
    struct job job;
    struct timer timer;
    struct work thread;
    _Atomic hwt_time due, period;
    _Atomic hwt_time rested_at; /* when the last call ended that had its watch rest */
    unsigned looks;             /* the timers' thread's own: at that rest, in a row */
    atomic_bool has_turn, thread_runs, thread_cancelled;

    /* These belong to the lane. */
    enum { TASK_FREE, TASK_PERIODIC, TASK_TIMER, TASK_WATCH, TASK_THREAD } kind;
    hwt_task run;
    void *context;
    int fd;
    short events;
    unsigned thread_session;
    bool is_resting;
    bool is_under_way; /* it has begun a turn, and may be parked in it */
};

/* The tree's one thread for watching descriptors, made when the first is. */
struct watcher {
    pthread_mutex_t lock;
    bool running;
    int epoll, ending_fd;
    pthread_t thread;
};

/* task.c. The first two run in the lane. */
/* The device has come on: gives its tasks the turns that they could not have before. */
void tasks_start(hwt_device *device);
/* Its threads have ended already. */
void tasks_stop(hwt_device *device);
void tasks_free(hwt_device *device);

/* watch.c. Each arming gives one turn. The first returns an errno value. */
int watch_add(struct task *task);
void watch_arm(struct task *task);
/* If it is not, arms it. */
bool watch_is_ready(struct task *task);
void watch_end_rest(hwt_io *io);
/* For its timer. If not, it needs a turn, which arms it. */
bool watch_rests_on(struct task *task);
void watch_remove(struct task *task);
void watcher_close(struct watcher *watcher);

/* aside.c */
void aside_abandon(hwt_device *device);

#endif
