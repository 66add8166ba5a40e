#include "run/io.h"
#include "task/task.h"

#include <errno.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

static void *watch_descriptors(void *context)
{
    const struct watcher *watcher = context;
    for (;;) {
        struct epoll_event events[64];
        const int count = epoll_wait(watcher->epoll, events, HWT_COUNT(events), -1);
        for (int i = 0; i < count; i++) {
            if (!events[i].data.ptr) {
                return NULL;
            }
            lane_submit(events[i].data.ptr);
        }
    }
}

static int start(struct watcher *watcher)
{
    watcher->epoll = epoll_create1(EPOLL_CLOEXEC);
    watcher->ending_fd = eventfd(0, EFD_CLOEXEC);
    const int problem =
        epoll_ctl(watcher->epoll, EPOLL_CTL_ADD, watcher->ending_fd, &(struct epoll_event){.events = EPOLLIN}) == 0
            ? thread_start(&watcher->thread, watch_descriptors, watcher)
            : errno;
    watcher->running = !problem;
    if (problem) {
        close(watcher->epoll);
        close(watcher->ending_fd);
    }
    return problem;
}

/* poll(2) and epoll share the values of their events. */
static int control(struct task *task, int operation, short events)
{
    struct epoll_event event = {.events = (uint16_t)events | EPOLLONESHOT, .data.ptr = &task->job};
    return epoll_ctl(task->job.device->tree->watcher.epoll, operation, task->fd, &event) == 0 ? 0 : errno;
}

int watch_add(struct task *task)
{
    struct watcher *watcher = &task->job.device->tree->watcher;
    pthread_mutex_lock(&watcher->lock);
    const bool was_running = watcher->running;
    const int problem = was_running ? 0 : start(watcher);
    if (!was_running && !problem) {
        crews_hurry(task->job.device->tree, watcher->thread);
    }
    pthread_mutex_unlock(&watcher->lock);
    return problem ? problem : control(task, EPOLL_CTL_ADD, task->events);
}

void watch_arm(struct task *task)
{
    control(task, EPOLL_CTL_MOD, task->events);
}

/* Only in the watch's own lane, which the call then holds until it ends. */
void hwt_task_rest(hwt_io *io, int fd)
{
    const bool may_rest = io->call && !io->resting && io->device->lane == io->origin->lane;
    for (struct task *task = may_rest ? io->device->tasks : NULL; task && !io->resting; task = task->next) {
        if (task->kind == TASK_WATCH && task->fd == fd) {
            control(io->resting = task, EPOLL_CTL_MOD, 0);
        }
    }
}

void watch_end_rest(hwt_io *io)
{
    if (io->resting->kind == TASK_WATCH) {
        watch_arm(io->resting);
    }
    io->resting = NULL;
}

bool watch_is_ready(struct task *task)
{
    const bool is_ready = poll(&(struct pollfd){.fd = task->fd, .events = task->events}, 1, 0) > 0;
    if (!is_ready) {
        watch_arm(task);
    }
    return is_ready;
}

void watch_remove(struct task *task)
{
    control(task, EPOLL_CTL_DEL, 0);
}

void watcher_close(struct watcher *watcher)
{
    if (watcher->running) {
        eventfd_write(watcher->ending_fd, 1);
        pthread_join(watcher->thread, NULL);
        close(watcher->epoll);
        close(watcher->ending_fd);
        watcher->running = false;
    }
}
