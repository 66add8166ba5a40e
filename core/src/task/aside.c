/* Calls that cannot be interrupted, and so may outlive their device and its tree. */
#include "run/io.h"
#include "task/task.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

struct aside {
    atomic_uint owners; /* the device and the thread */
    atomic_bool finished;
    void (*call)(void *data);
    size_t size;
    max_align_t data[];
};

static void let_go(struct aside *aside)
{
    if (atomic_fetch_sub(&aside->owners, 1) == 1) {
        free(aside);
    }
}

static void *run_aside(void *context)
{
    struct aside *aside = context;
    aside->call(aside->data);
    atomic_store(&aside->finished, true);
    let_go(aside);
    return NULL;
}

static void keep_loaded(void (*function)(void *))
{
    Dl_info info;
    void *handle =
        dladdr((void *)function, &info) ? dlopen(info.dli_fname, RTLD_NOW | RTLD_NOLOAD | RTLD_NODELETE) : NULL;
    if (handle) {
        dlclose(handle);
    }
}

void aside_abandon(hwt_device *device)
{
    struct aside *aside = device->aside;
    if (aside && !atomic_load(&aside->finished)) {
        keep_loaded(aside->call);
    }
    if (aside) {
        let_go(aside);
    }
    device->aside = NULL;
}

static hwt_status begin(hwt_io *io, void (*call)(void *data), const void *data, size_t size)
{
    struct aside *aside = malloc(sizeof *aside + size);
    if (!aside) {
        hwt_fail(io, HWT_NO_MEMORY, "out of memory");
        return HWT_NO_MEMORY;
    }
    *aside = (struct aside){.owners = 2, .call = call, .size = size};
    memcpy(aside->data, data, size);
    pthread_t thread;
    const int problem = thread_start(&thread, run_aside, aside);
    if (problem) {
        free(aside);
        hwt_fail(io, HWT_SYSTEM_ERROR, "cannot start a thread: %s", strerror(problem));
        return HWT_SYSTEM_ERROR;
    }
    pthread_detach(thread);
    io->device->aside = aside;
    return HWT_OK;
}

static hwt_status check_finished(hwt_io *io, void *aside)
{
    (void)io;
    return atomic_load(&((struct aside *)aside)->finished) ? HWT_OK : HWT_PENDING;
}

hwt_status hwt_call_aside(hwt_io *io, hwt_time deadline, void (*call)(void *data), void *data, size_t size)
{
    hwt_device *device = io->device;
    if (!device->aside || device->aside->call != call || device->aside->size != size) {
        aside_abandon(device);
        HWT_TRY(begin(io, call, data, size));
    }
    HWT_TRY(hwt_wait_for(io, deadline, check_finished, device->aside));
    memcpy(data, device->aside->data, size);
    aside_abandon(device);
    return HWT_OK;
}
