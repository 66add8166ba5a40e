/* Files under the source folders. */
#include "transfer.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *folder_at(const hwt_list *sources, size_t index)
{
    const char *source = ((const char *const *)sources->items)[index];
    return firmware_is_url(source) ? NULL : source;
}

/* `real` has no links or dots. A source is resolved each time, as it may be a link that is moved at a release. */
static bool is_allowed(const hwt_list *sources, const char *real)
{
    for (size_t i = 0; i < sources->count; i++) {
        char folder[PATH_MAX];
        if (folder_at(sources, i) && realpath(folder_at(sources, i), folder)) {
            const size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
            if (strncmp(real, folder, length) == 0 && (real[length] == '/' || !real[length])) {
                return true;
            }
        }
    }
    return false;
}

static hwt_status outside(const char *path, hwt_error *error)
{
    return hwt_error_set(error, HWT_REFUSED, "%.300s is not under the config's firmware sources", path);
}

static hwt_status unreadable(const char *path, int problem, hwt_error *error)
{
    return hwt_error_set(error, HWT_REFUSED, "cannot read %.300s: %s", path, strerror(problem));
}

/* The answer must not tell which files exist outside the sources. */
static hwt_status explain_missing(const hwt_list *sources, const char *path, int problem, hwt_error *error)
{
    char above[PATH_MAX];
    char real[PATH_MAX];
    snprintf(above, sizeof above, "%s", path);
    for (char *slash = strrchr(above, '/'); slash; slash = strrchr(above, '/')) {
        *slash = '\0';
        if (realpath(*above ? above : "/", real)) {
            return is_allowed(sources, real) ? unreadable(path, problem, error) : outside(path, error);
        }
    }
    return outside(path, error);
}

static hwt_status read_all(struct transfer *transfer, int fd, const char *path, uint64_t expected, hwt_error *error)
{
    for (;;) {
        char piece[1 << 15];
        HWT_TRY(transfer_check(transfer, path, expected, error));
        const ssize_t count = read(fd, piece, sizeof piece);
        if (count <= 0) {
            return count == 0 ? HWT_OK : unreadable(path, errno, error);
        }
        HWT_TRY(transfer_append(transfer, path, piece, (size_t)count, error));
    }
}

/* Checks and reads the very file that `handle` stands for, so that no link can be swapped in between. */
static hwt_status read_handle(struct transfer *transfer, int handle, const char *path, hwt_error *error)
{
    char by_handle[32];
    char real[PATH_MAX];
    struct stat about;
    snprintf(by_handle, sizeof by_handle, "/proc/self/fd/%d", handle);
    const ssize_t length = readlink(by_handle, real, sizeof real - 1);
    if (length < 0 || fstat(handle, &about) != 0) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot tell where %.300s lies: %s: %s", path, by_handle,
                             strerror(errno));
    }
    real[length] = '\0';
    if (!is_allowed(&transfer->order->settings->sources, real)) {
        return outside(path, error);
    }
    if (!S_ISREG(about.st_mode)) {
        return hwt_error_set(error, HWT_REFUSED, "%.300s is not a regular file", path);
    }
    transfer->found_at = strdup(real);
    if (!transfer->found_at) {
        return out_of_memory(error);
    }
    const int fd = open(by_handle, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return unreadable(path, errno, error);
    }
    const hwt_status status = read_all(transfer, fd, path, (uint64_t)about.st_size, error);
    close(fd);
    return status;
}

static hwt_status read_absolute(struct transfer *transfer, const char *path, hwt_error *error)
{
    /* O_PATH opens nothing yet: a serial port would raise its lines, and a pipe would hang. */
    const int handle = open(path, O_PATH | O_CLOEXEC);
    if (handle < 0) {
        return explain_missing(&transfer->order->settings->sources, path, errno, error);
    }
    const hwt_status status = read_handle(transfer, handle, path, error);
    close(handle);
    return status;
}

static bool join(char out[PATH_MAX], const char *folder, size_t folder_length, const char *path)
{
    return snprintf(out, PATH_MAX, "%.*s/%s", (int)folder_length, folder, path) < PATH_MAX;
}

hwt_status file_read(struct transfer *transfer, const char *base, const char *path, hwt_error *error)
{
    const hwt_list *sources = &transfer->order->settings->sources;
    char whole[PATH_MAX];
    char real[PATH_MAX];
    if (*path == '/') {
        return read_absolute(transfer, path, error);
    }
    if (base) {
        return join(whole, base, (size_t)(strrchr(base, '/') - base), path) ? read_absolute(transfer, whole, error)
                                                                            : unreadable(path, ENAMETOOLONG, error);
    }
    for (size_t i = 0; i < sources->count; i++) {
        const char *folder = folder_at(sources, i);
        if (folder && join(whole, folder, strlen(folder), path) && realpath(whole, real) && is_allowed(sources, real)) {
            return read_absolute(transfer, whole, error);
        }
    }
    return hwt_error_set(error, HWT_REFUSED, "there is no %.300s under the config's firmware sources", path);
}
