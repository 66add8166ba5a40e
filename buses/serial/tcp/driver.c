/* A TCP connection to an instrument or a terminal server. */
#include "endpoint.h"

#include <errno.h>
#include <hwtree/serial.h>
#include <hwtree/task.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BUFFER_SIZE = 16 * 1024 };

struct settings {
    const char *endpoint;
    unsigned keep_alive;
};

struct link {
    int fd;
    size_t first, end; /* of the bytes received and not yet taken */
    bool overflowed;
    hwt_time full_since;
    char buffer[BUFFER_SIZE];
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, endpoint), .required = true, .help = "HOST:PORT, or [IPv6 address]:PORT"},
    {HWT_KEY(struct settings, keep_alive), .fallback = "5", .max = 3600,
     .help = "idle seconds before the peer is probed; 0 for never"},
};

static void configure(hwt_setup *setup)
{
    const char *endpoint = ((const struct settings *)hwt_setup_settings(setup))->endpoint;
    if (!endpoint_is_valid(endpoint)) {
        hwt_setup_error(setup, "endpoint", "'endpoint' must be HOST:PORT or [IPv6 address]:PORT, not '%s'", endpoint);
    }
}

static hwt_status lost(hwt_io *io, const char *cause)
{
    return hwt_fail(io, HWT_DISCONNECTED, "the connection to %s %s",
                    ((const struct settings *)hwt_io_settings(io))->endpoint, cause);
}

static hwt_status broken(hwt_io *io)
{
    char cause[128];
    snprintf(cause, sizeof cause, "failed: %s", strerror(errno));
    return lost(io, cause);
}

/* Needs room in the buffer. HWT_PENDING if nothing has come. */
static hwt_status fill(hwt_io *io, struct link *link)
{
    memmove(link->buffer, link->buffer + link->first, link->end - link->first);
    link->end -= link->first;
    link->first = 0;
    const ssize_t count = recv(link->fd, link->buffer + link->end, BUFFER_SIZE - link->end, 0);
    if (count > 0) {
        link->end += (size_t)count;
        return HWT_OK;
    }
    return count == 0                          ? lost(io, "was closed by the peer")
           : errno == EAGAIN || errno == EINTR ? HWT_PENDING
                                               : broken(io);
}

/* Reads what comes unasked, and so also sees at once when the peer closes. */
static hwt_status on_readable(hwt_io *io, void *context)
{
    struct link *link = context;
    if (link->end - link->first < BUFFER_SIZE) {
        link->full_since = 0;
        const hwt_status status = fill(io, link);
        if (status != HWT_OK) {
            return status == HWT_PENDING ? HWT_OK : status;
        }
        hwt_notify_port(io, 0);
        return HWT_OK;
    }
    /* A driver that reads will catch up. If none does, the input must go, or a close would never be seen. */
    link->full_since = link->full_since ? link->full_since : hwt_now();
    if (hwt_now() - link->full_since < (hwt_time)(hwt_io_timeout(io) * 1e9)) {
        return hwt_again(io, 0.005);
    }
    link->first = link->end;
    link->overflowed = true;
    return HWT_OK;
}

static void close_socket(void *link)
{
    close(((struct link *)link)->fd);
}

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

static hwt_status open_link(hwt_io *io)
{
    const struct settings *settings = hwt_io_settings(io);
    struct link *link = hwt_io_state(io);
    HWT_TRY(endpoint_connect(io, settings->endpoint, &link->fd));
    HWT_TRY(hwt_defer(io, close_socket, link));
    set_option(link->fd, IPPROTO_TCP, TCP_NODELAY, 1);
    /* The kernel would go on resending a command for minutes, and deliver it when the cable is back. */
    set_option(link->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (int)(hwt_io_timeout(io) * 1000));
    if (settings->keep_alive) {
        set_option(link->fd, SOL_SOCKET, SO_KEEPALIVE, 1);
        set_option(link->fd, IPPROTO_TCP, TCP_KEEPIDLE, (int)settings->keep_alive);
        set_option(link->fd, IPPROTO_TCP, TCP_KEEPINTVL, 1);
    }
    return hwt_task_watch(io, link->fd, POLLIN, on_readable, link);
}

/* Part of a command must never be completed later, so the connection ends with a reset. */
static hwt_status abort_sending(hwt_io *io, const struct link *link)
{
    setsockopt(link->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    return lost(io, "takes no more data");
}

static hwt_status send_bytes(hwt_io *io, unsigned port, const void *bytes, size_t length, hwt_time deadline)
{
    (void)port;
    const struct link *link = hwt_io_state(io);
    for (size_t done = 0; done < length;) {
        const ssize_t count = send(link->fd, (const char *)bytes + done, length - done, MSG_NOSIGNAL);
        if (count >= 0) {
            done += (size_t)count;
        } else if (errno != EAGAIN && errno != EINTR) {
            return broken(io);
        } else if (hwt_wait_fd(io, deadline, link->fd, POLLOUT) != HWT_OK) {
            return abort_sending(io, link);
        }
    }
    return HWT_OK;
}

static hwt_status receive_bytes(hwt_io *io, unsigned port, void *bytes, size_t capacity, size_t *length,
                                hwt_time deadline)
{
    (void)port;
    struct link *link = hwt_io_state(io);
    if (link->overflowed) {
        link->overflowed = false;
        return hwt_fail(io, HWT_BAD_REPLY, "input was lost, as nothing read it");
    }
    while (link->first == link->end) {
        const hwt_status status = fill(io, link);
        if (status != HWT_OK && status != HWT_PENDING) {
            return status;
        }
        if (status == HWT_PENDING) {
            HWT_TRY(hwt_now() < deadline ? hwt_wait_fd(io, deadline, link->fd, POLLIN) : HWT_TIMEOUT);
        }
    }
    *length = link->end - link->first < capacity ? link->end - link->first : capacity;
    memcpy(bytes, link->buffer + link->first, *length);
    link->first += *length;
    if (link->first < link->end) {
        hwt_notify_port(io, 0);
    }
    return HWT_OK;
}

static const hwt_serial_port_ops ops = {.size = sizeof ops, .send = send_bytes, .receive = receive_bytes};

static const hwt_ports ports = {.size = sizeof ports, .bus = &hwt_line_bus, .count = 1, .ops = &ops};

static const hwt_default defaults[] = {{"timeout", "2"}};

HWT_DRIVER(.name = "tcp", .summary = "TCP connection", .ports = &ports,
           .evidence = "Tested against servers on loopback, over IPv4 and IPv6.",
           .settings = HWT_SETTINGS(struct settings, keys), .defaults = HWT_TABLE(defaults),
           .state_size = sizeof(struct link), .configure = configure, .open = open_link);
