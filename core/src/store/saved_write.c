#include "base/text.h"
#include "channel/value.h"
#include "life/kept.h"
#include "store/fields.h"
#include "store/saved.h"
#include "tree.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const double pause_after_failure = 1;

/* The CRC-32 of zlib and Ethernet. */
uint32_t saved_checksum(const char *text, size_t length)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= (unsigned char)text[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
        }
    }
    return ~crc;
}

static void print_entry(FILE *out, const struct kept *kept)
{
    const struct channel_kind *kind = kept->declared;
    const hwt_value value = kept->to_save.value;
    char text[32];
    fputs(kept->channel->name, out);
    field_put(out, hwt_type_name(kind->info.type));
    field_put(out, format_number(text, kind->scale));
    field_put(out, format_number(text, kind->offset));
    field_put(out, kind->info.unit);
    fprintf(out, "\t%" PRIX64, kept->to_save.mask);
    field_put(out, value.type == HWT_STRING ? value.s
                   : value.type == HWT_ENUM && value.u < kind->info.label_count
                       ? kind->info.labels[value.u]
                       : format_number(text, value_number(value)));
    putc('\n', out);
}

static int by_order(const void *a, const void *b)
{
    const uint64_t left = (*(struct kept *const *)a)->to_save.order;
    const uint64_t right = (*(struct kept *const *)b)->to_save.order;
    return (left > right) - (left < right);
}

static void print_entries(FILE *out, hwt_tree *tree)
{
    pthread_mutex_lock(&tree->kept_lock);
    for (struct stray *stray = tree->saved.strays; stray < tree->saved.strays + tree->saved.stray_count; stray++) {
        if (stray->replaced_by && stray->replaced_by->to_save.order) {
            stray->fields[SAVED_NAME] = NULL;
        }
        for (size_t i = 0; stray->fields[SAVED_NAME] && i < SAVED_FIELDS; i++) {
            i ? field_put(out, stray->fields[i]) : (void)fputs(stray->fields[i], out);
            fputs(i + 1 == SAVED_FIELDS ? "\n" : "", out);
        }
    }
    list_sort(&tree->to_save, by_order);
    for (size_t i = 0; i < tree->to_save.count; i++) {
        if (((const struct kept *)tree->to_save.items[i])->to_save.order) {
            print_entry(out, tree->to_save.items[i]);
        }
    }
    pthread_mutex_unlock(&tree->kept_lock);
}

static int write_durably(const char *path, const char *text, size_t length, mode_t mode)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode);
    ssize_t count = fd;
    for (size_t done = 0; count >= 0 && done<length; done += count> 0 ? (size_t)count : 0) {
        count = write(fd, text + done, length - done);
    }
    const int problem = count < 0 || fsync(fd) != 0 ? errno : 0;
    return fd >= 0 && close(fd) != 0 && !problem ? errno : problem;
}

/* The new text is whole on the disk before it takes the old one's name. */
static int replace_file(const char *given_path, const char *text, size_t length)
{
    char path[PATH_MAX];
    char temporary[PATH_MAX + 8];
    struct stat old = {.st_mode = 0666};
    if (!realpath(given_path, path)) {
        snprintf(path, sizeof path, "%s", given_path);
    }
    stat(path, &old);
    snprintf(temporary, sizeof temporary, "%s.new", path);
    int problem = write_durably(temporary, text, length, old.st_mode & 0777);
    problem = !problem && rename(temporary, path) != 0 ? errno : problem;
    if (problem) {
        unlink(temporary);
        return problem;
    }
    const int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    return 0;
}

static int write_file(hwt_tree *tree)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (!out) {
        return ENOMEM;
    }
    fprintf(out, SAVED_HEADING "\t%d\n", SAVED_VERSION);
    print_entries(out, tree);
    const bool whole =
        fflush(out) == 0 && fprintf(out, "end\t%08" PRIX32 "\n", saved_checksum(text, length)) > 0 && !ferror(out);
    const int problem = fclose(out) == 0 && whole ? replace_file(tree->saved.path, text, length) : ENOMEM;
    free(text);
    return problem;
}

static int write_if_changed(hwt_tree *tree)
{
    struct saved *saved = &tree->saved;
    pthread_mutex_lock(&saved->lock);
    const int problem = atomic_exchange(&saved->changed, false) || saved->problem ? write_file(tree) : 0;
    if (problem != saved->problem) {
        hwt_tree_log(tree, problem ? HWT_LOG_ERROR : HWT_LOG_INFO, "hwtree", "%s %s%s%s",
                     problem ? "cannot save the settings in" : "the settings are saved again in", saved->path,
                     problem ? ": " : "", problem ? strerror(problem) : "");
    }
    saved->problem = problem;
    pthread_mutex_unlock(&saved->lock);
    return problem;
}

static void run_writer(struct work *work)
{
    hwt_tree *tree = CONTAINER_OF(work, hwt_tree, saved.work);
    const int problem = write_if_changed(tree);
    atomic_store(&tree->saved.queued, false);
    if (problem || atomic_load(&tree->saved.changed)) {
        timer_set_by(&tree->timers, &tree->saved.timer, hwt_after(problem ? pause_after_failure : 0));
    }
}

static void call_writer(struct timer *timer)
{
    hwt_tree *tree = CONTAINER_OF(timer, hwt_tree, saved.timer);
    if (!atomic_exchange(&tree->saved.queued, true)) {
        pool_submit(&tree->pool, &tree->saved.work);
    }
}

void saved_init(struct saved *saved)
{
    *saved = (struct saved){.work.run = run_writer, .timer.fire = call_writer, .lock = PTHREAD_MUTEX_INITIALIZER};
}

void saved_touch(hwt_tree *tree)
{
    if (tree->saved.writes) {
        atomic_store(&tree->saved.changed, true);
        call_writer(&tree->saved.timer);
    }
}

void saved_flush(hwt_tree *tree)
{
    const int problem = write_if_changed(tree);
    if (problem) {
        char text[480];
        snprintf(text, sizeof text, "cannot save the settings in %.300s: %s", tree->saved.path, strerror(problem));
        tree_note_failure(tree, HWT_SYSTEM_ERROR, text);
    }
}

void saved_free(struct saved *saved)
{
    free(saved->text);
    free(saved->strays);
}
