/* Opening and closing again and again must leave nothing behind. */
#include "verify/rig.h"

#include <dirent.h>
#include <malloc.h>

/* The allocator's caches make a smaller leak uncertain. */
enum { CYCLES = 10, LEAST_LEAK = 16384 };

struct holdings {
    long descriptors, threads, bytes;
};

static long count_entries(const char *path)
{
    DIR *folder = opendir(path);
    long count = 0;
    while (folder && readdir(folder)) {
        count++;
    }
    if (folder) {
        closedir(folder);
    }
    return count;
}

static struct holdings take_stock(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return (struct holdings){count_entries("/proc/self/fd"), count_entries("/proc/self/task"),
                             (long)(heap.uordblks + heap.hblkhd)};
}

static bool cycle(struct rig *rig)
{
    const char *name = hwt_device_describe(rig->subject)->name;
    watch_begin(rig);
    for (int i = 0; i < CYCLES; i++) {
        if (!rig_send(rig, name, "OFF") || !rig_send(rig, name, "ON") || !rig_await_on(rig)) {
            return false;
        }
    }
    return step_works(rig);
}

/* Counted with no tree at either end, as a tree makes workers whenever it likes. */
void check_reopening(struct rig *rig)
{
    rig_unload(rig);
    const struct holdings before = take_stock();
    if (!rig_prepare(rig)) {
        return;
    }
    if (step_all_agree(rig)) {
        cycle(rig);
    }
    const hwt_time deadline = rig_deadline(rig);
    rig_unload(rig);
    struct holdings after;
    do {
        after = take_stock();
    } while (after.threads > before.threads && keep_waiting(deadline));
    if (after.descriptors > before.descriptors) {
        rig_problem(rig, "%d more openings left %ld descriptors open", CYCLES, after.descriptors - before.descriptors);
    } else if (after.threads > before.threads) {
        rig_problem(rig, "%d more openings left %ld threads running", CYCLES, after.threads - before.threads);
    } else if (after.bytes - before.bytes > CYCLES * LEAST_LEAK) {
        rig_problem(rig, "%d more openings left %ld bytes allocated", CYCLES, after.bytes - before.bytes);
    }
    rig_conclude(rig, "reopen", "%d times, with no write, and no descriptor or thread left", CYCLES);
}
