#include "run/interrupt.h"
#include "run/io.h"

/* With no `lines`, those that are pending. */
static bool handle_lines(hwt_device *device, unsigned lines)
{
    struct interrupts *interrupts = &device->interrupts;
    pthread_mutex_lock(&interrupts->lock);
    const bool enabled = interrupts->enabled;
    lines = lines ? lines : atomic_exchange(&interrupts->pending, 0);
    for (unsigned line = 0; enabled && line < device->info.vector_count; line++) {
        if (lines >> line & 1) {
            hwt_io io;
            io_init(&io, device, atomic_load(&device->session));
            device->driver->interrupt(&io, line);
            io_end_call(&io);
        }
    }
    pthread_mutex_unlock(&interrupts->lock);
    return enabled;
}

static void run_handler(struct work *work)
{
    handle_lines(CONTAINER_OF(work, hwt_device, interrupts.work), 0);
}

bool hwt_handle_interrupt(hwt_io *io, unsigned vector)
{
    hwt_device *device = vector < VECTOR_LIMIT ? io->device->tree->vector_owners[vector] : NULL;
    return device && handle_lines(device, 1U << (vector - device->info.vector));
}

void interrupts_init(struct interrupts *interrupts)
{
    *interrupts = (struct interrupts){.lock = PTHREAD_MUTEX_INITIALIZER, .work.run = run_handler};
}

bool interrupts_allocate(hwt_device *device, unsigned lines)
{
    hwt_tree *tree = device->tree;
    const unsigned first = FIRST_VECTOR + tree->vectors_used;
    if (lines > MAX_INTERRUPT_LINES || first + lines > VECTOR_LIMIT) {
        return false;
    }
    for (unsigned line = 0; line < lines; line++) {
        tree->vector_owners[first + line] = device;
    }
    tree->vectors_used += lines;
    device->info.vector = first;
    device->info.vector_count = lines;
    return true;
}

void interrupts_enable(hwt_device *device, bool enabled)
{
    pthread_mutex_lock(&device->interrupts.lock);
    device->interrupts.enabled = enabled;
    pthread_mutex_unlock(&device->interrupts.lock);
}

void interrupts_deliver(hwt_tree *tree, unsigned vector)
{
    hwt_device *device = vector < VECTOR_LIMIT ? tree->vector_owners[vector] : NULL;
    if (device && atomic_fetch_or(&device->interrupts.pending, 1U << (vector - device->info.vector)) == 0) {
        pool_submit(device->lane->pool, &device->interrupts.work);
    }
}

void hwt_deliver_interrupt(hwt_io *io, unsigned vector)
{
    interrupts_deliver(io->device->tree, vector);
}

unsigned hwt_io_vector(const hwt_io *io, unsigned line)
{
    return line < io->device->info.vector_count ? io->device->info.vector + line : 0;
}
