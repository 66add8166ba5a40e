#include "supervisor.h"
#include "command.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { REPORTS_PER_WATCHDOG = 4, NANOSECONDS_PER_SECOND = 1000000000 };

static const hwt_time longest_period = 2LL * NANOSECONDS_PER_SECOND;

static bool read_watchdog(struct supervisor *supervisor)
{
    const char *interval = getenv("WATCHDOG_USEC");
    const char *process = getenv("WATCHDOG_PID");
    if (!interval || (process && strtol(process, NULL, 10) != getpid())) {
        return true;
    }
    const unsigned long long microseconds = strtoull(interval, NULL, 10);
    if (interval[strspn(interval, "0123456789")] || microseconds == 0) {
        return !fail("WATCHDOG_USEC must be a whole number above 0, not '%s'", interval);
    }
    supervisor->has_watchdog = true;
    if (microseconds / REPORTS_PER_WATCHDOG < (unsigned long long)longest_period / 1000) {
        supervisor->period = (hwt_time)microseconds * 1000 / REPORTS_PER_WATCHDOG;
    }
    return true;
}

bool supervisor_open(struct supervisor *supervisor, hwt_tree *tree)
{
    *supervisor =
        (struct supervisor){.tree = tree, .socket = -1, .address.sun_family = AF_UNIX, .period = longest_period};
    const char *name = getenv("NOTIFY_SOCKET");
    if (!name || !*name) {
        return true;
    }
    const size_t length = strlen(name);
    if ((*name != '/' && *name != '@') || length >= sizeof supervisor->address.sun_path) {
        return !fail("NOTIFY_SOCKET must be an absolute path or @NAME, of at most %zu bytes, not '%s'",
                     sizeof supervisor->address.sun_path - 1, name);
    }
    memcpy(supervisor->address.sun_path, name, length);
    if (*name == '@') {
        supervisor->address.sun_path[0] = '\0';
    }
    supervisor->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    if (!read_watchdog(supervisor)) {
        return false;
    }
    supervisor->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (supervisor->socket < 0) {
        return !fail("cannot make a socket for NOTIFY_SOCKET: %s", strerror(errno));
    }
    return true;
}

void supervisor_close(struct supervisor *supervisor)
{
    if (supervisor->socket >= 0) {
        close(supervisor->socket);
    }
}

/* Never waits: a busy manager must not keep this thread from its signals. */
static bool notify(const struct supervisor *supervisor, const char *text)
{
    return sendto(supervisor->socket, text, strlen(text), MSG_DONTWAIT | MSG_NOSIGNAL,
                  (const struct sockaddr *)&supervisor->address, supervisor->address_size) >= 0;
}

static void note_answer(void *context, const hwt_sample *sample, const hwt_error *error)
{
    (void)sample;
    (void)error;
    atomic_fetch_sub(&((struct supervisor *)context)->unanswered, 1);
}

/* Reading a state takes the lock of the device's lane, and a worker, but not the device. So it is answered whatever
 * the hardware does, unless the tree itself is stuck. */
static void send_probes(struct supervisor *supervisor)
{
    supervisor->round_was_whole = true;
    const hwt_device *device = NULL;
    for (size_t i = 0; (device = hwt_tree_device(supervisor->tree, i)) != NULL; i++) {
        char *name = format_text("%s.state", hwt_device_describe(device)->name);
        hwt_channel *state = hwt_channel_find(supervisor->tree, name, NULL);
        free(name);
        atomic_fetch_add(&supervisor->unanswered, 1);
        if (!state || hwt_read_async(state, NULL, note_answer, supervisor, NULL) != HWT_OK) {
            atomic_fetch_sub(&supervisor->unanswered, 1);
            supervisor->round_was_whole = false;
        }
    }
}

static bool report(const struct supervisor *supervisor, bool as_ready, bool is_alive)
{
    /* Only for the lock of the states, without which no device could be lost or come back. */
    hwt_tree_wait_on(supervisor->tree, 0, NULL);
    size_t count = 0;
    size_t on = 0;
    for (const hwt_device *device = NULL; (device = hwt_tree_device(supervisor->tree, count)) != NULL; count++) {
        on += hwt_device_state(device) == HWT_STATE_ON;
    }
    char text[160];
    snprintf(text, sizeof text, "%s%sSTATUS=%zu of %zu devices on%s%s", as_ready ? "READY=1\n" : "",
             is_alive && supervisor->has_watchdog ? "WATCHDOG=1\n" : "", on, count,
             hwt_tree_is_simulated(supervisor->tree) ? ", simulated" : "",
             is_alive ? "" : "; the tree does not answer");
    return notify(supervisor, text);
}

void supervisor_await(struct supervisor *supervisor, const sigset_t *endings)
{
    if (supervisor->socket < 0) {
        int signal_number = 0;
        sigwait(endings, &signal_number);
        return;
    }
    const struct timespec period = {supervisor->period / NANOSECONDS_PER_SECOND,
                                    supervisor->period % NANOSECONDS_PER_SECOND};
    bool told_ready = report(supervisor, true, true);
    if (!told_ready) {
        hwt_tree_log(supervisor->tree, HWT_LOG_WARNING, "hwtree", "cannot report to NOTIFY_SOCKET: %s; trying again",
                     strerror(errno));
    }
    send_probes(supervisor);
    while (sigtimedwait(endings, NULL, &period) < 0) {
        const bool is_answered = atomic_load(&supervisor->unanswered) == 0;
        told_ready = report(supervisor, !told_ready, is_answered && supervisor->round_was_whole) || told_ready;
        if (is_answered) {
            send_probes(supervisor);
        }
    }
    notify(supervisor, "STOPPING=1\nSTATUS=Writing the safe values, and closing");
}
