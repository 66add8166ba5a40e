#include "mapping.h"

#include <byteswap.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

struct pages {
    void *first;
    size_t size;
};

static void close_file(void *file)
{
    close(((struct mapped_file *)file)->fd);
}

hwt_status mapping_open(hwt_io *io, const char *path, struct mapped_file *file)
{
    /* O_SYNC keeps /dev/mem uncached. */
    *file = (struct mapped_file){open(path, O_RDWR | O_SYNC | O_NONBLOCK | O_CLOEXEC), path};
    return file->fd < 0 ? hwt_fail(io, HWT_DISCONNECTED, "cannot open %s: %s", path, strerror(errno))
                        : hwt_defer(io, close_file, file);
}

static void unmap(void *context)
{
    const struct pages *pages = context;
    munmap(pages->first, pages->size);
}

hwt_status mapping_add(hwt_io *io, const struct mapped_file *file, uint64_t offset, uint64_t size,
                       volatile uint8_t **first)
{
    struct stat about;
    if (fstat(file->fd, &about) == 0 && S_ISREG(about.st_mode) && offset + size > (uint64_t)about.st_size) {
        return hwt_fail(io, HWT_WRONG_DEVICE, "%s ends at 0x%" PRIX64 ", before 0x%" PRIX64, file->path,
                        (uint64_t)about.st_size, offset + size);
    }
    struct pages *pages = hwt_alloc(io, sizeof *pages);
    if (!pages || size > SIZE_MAX / 2) {
        return HWT_NO_MEMORY;
    }
    const uint64_t skipped = offset % (uint64_t)sysconf(_SC_PAGESIZE);
    pages->size = (size_t)(skipped + size);
    pages->first = mmap(NULL, pages->size, PROT_READ | PROT_WRITE, MAP_SHARED, file->fd, (off_t)(offset - skipped));
    if (pages->first == MAP_FAILED) {
        return hwt_fail(io, HWT_DISCONNECTED, "cannot map 0x%" PRIX64 " bytes at 0x%" PRIX64 " of %s: %s", size, offset,
                        file->path, strerror(errno));
    }
    *first = (volatile uint8_t *)pages->first + skipped;
    return hwt_defer(io, unmap, pages);
}

#define MOVE(type, swap)                                      \
    for (size_t i = 0; i < access->count; i++) {              \
        volatile type *const there = (volatile type *)at + i; \
        type *const here = (type *)access->data + i;          \
        const type value = access->write ? *here : *there;    \
        if (access->write) {                                  \
            *there = swaps ? swap(value) : value;             \
        } else {                                              \
            *here = swaps ? swap(value) : value;              \
        }                                                     \
    }

void mapping_transfer(volatile uint8_t *first, const hwt_regs_access *access, bool is_big_endian)
{
    volatile void *at = first + access->offset;
    const bool swaps = is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    if (access->width == 1) {
        MOVE(uint8_t, (uint8_t))
    } else if (access->width == 2) {
        MOVE(uint16_t, bswap_16)
    } else {
        MOVE(uint32_t, bswap_32)
    }
}

hwt_status mapping_probe(hwt_io *io, const volatile uint8_t *byte)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return hwt_fail(io, HWT_SYSTEM_ERROR, "cannot make a pipe: %s", strerror(errno));
    }
    const bool answers = write(ends[1], (const void *)byte, 1) == 1;
    close(ends[0]);
    close(ends[1]);
    return answers ? HWT_OK : HWT_BUS_ERROR;
}
