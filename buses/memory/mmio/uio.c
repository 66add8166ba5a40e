#include "uio.h"

#include <errno.h>
#include <fcntl.h>
#include <hwtree/task.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PCI_COMMAND_HIGH = 5, PCI_INTERRUPT_DISABLE = 0x04 };

void uio_recognise(struct uio *uio, const struct mapped_file *file)
{
    char real[PATH_MAX];
    const char *name = strrchr(realpath(file->path, real) ? real : file->path, '/') + 1;
    const size_t digits = strncmp(name, "uio", 3) == 0 ? strspn(name + 3, "0123456789") : 0;
    if (digits && !name[3 + digits]) {
        uio->file = file;
        snprintf(uio->folder, sizeof uio->folder, "/sys/class/uio/%.20s", name);
    }
}

static bool read_attribute(const struct uio *uio, unsigned map, const char *name, uint64_t *number)
{
    char path[128];
    char text[32] = "";
    snprintf(path, sizeof path, "%s/maps/map%u/%s", uio->folder, map, name);
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    const bool is_read = fd >= 0 && read(fd, text, sizeof text - 1) > 0;
    if (fd >= 0) {
        close(fd);
    }
    *number = strtoull(text, NULL, 16);
    return is_read;
}

/* The offset given to mmap picks the map, so each is mapped from its beginning. */
hwt_status uio_map(hwt_io *io, const struct uio *uio, const hwt_memory_bank *bank, volatile uint8_t **first)
{
    uint64_t size = 0;
    uint64_t offset = 0;
    if (!read_attribute(uio, bank->map, "size", &size) || !read_attribute(uio, bank->map, "offset", &offset)) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "%s has no map %u", uio->file->path, bank->map);
    }
    /* The kernel's size counts from the beginning of the page. */
    size -= offset < size ? offset : size;
    if (bank->base + bank->size > size) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "map %u of %s ends at 0x%" PRIX64 ", before 0x%" PRIX64, bank->map,
                        uio->file->path, size, bank->base + bank->size);
    }
    HWT_TRY(mapping_add(io, uio->file, bank->map * (uint64_t)sysconf(_SC_PAGESIZE), offset + bank->base + bank->size,
                        first));
    *first += offset + bank->base;
    return HWT_OK;
}

/* uio_pci_generic masks the interrupt in the card's command register, and has no call to undo that. */
static void unmask_pci(const struct uio *uio)
{
    char path[128];
    uint8_t command = 0;
    snprintf(path, sizeof path, "%s/device/config", uio->folder);
    const int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd >= 0) {
        if (pread(fd, &command, 1, PCI_COMMAND_HIGH) == 1 && command & PCI_INTERRUPT_DISABLE) {
            command &= ~PCI_INTERRUPT_DISABLE;
            (void)!pwrite(fd, &command, 1, PCI_COMMAND_HIGH);
        }
        close(fd);
    }
}

/* Gives 0 or an errno. */
static int unmask(const struct uio *uio)
{
    const int problem = write(uio->file->fd, &(int32_t){1}, sizeof(int32_t)) < 0 ? errno : 0;
    if (problem == ENOSYS) {
        unmask_pci(uio);
    }
    return problem == ENOSYS ? 0 : problem;
}

/* The line is unmasked only once a handler has acknowledged it; if none is there, it stays masked until one is. */
static hwt_status watch(hwt_io *io, void *context)
{
    const struct uio *uio = context;
    for (;;) {
        int32_t count = 0;
        bool is_handled = false;
        HWT_TRY(hwt_wait_fd(io, INT64_MAX, uio->file->fd, POLLIN));
        int problem = read(uio->file->fd, &count, sizeof count) < 0 ? errno : 0;
        for (unsigned vector = 0; !problem && vector < UIO_VECTORS; vector++) {
            is_handled = (atomic_load(&uio->vectors[vector]) && hwt_handle_interrupt(io, vector)) || is_handled;
        }
        problem = is_handled ? unmask(uio) : problem;
        if (problem && problem != EAGAIN && problem != EINTR) {
            return hwt_fail(io, HWT_DISCONNECTED, "%s has gone: %s", uio->file->path, strerror(problem));
        }
    }
}

hwt_status uio_enable(hwt_io *io, struct uio *uio, unsigned vector)
{
    if (!uio->file || vector >= UIO_VECTORS) {
        return HWT_UNSUPPORTED;
    }
    atomic_store(&uio->vectors[vector], true);
    const int problem = unmask(uio);
    if (problem) {
        return problem == EIO ? HWT_UNSUPPORTED
                              : hwt_fail(io, HWT_DISCONNECTED, "%s has gone: %s", uio->file->path, strerror(problem));
    }
    HWT_TRY(uio->is_watched ? HWT_OK : hwt_task_thread(io, watch, uio));
    uio->is_watched = true;
    return HWT_OK;
}
