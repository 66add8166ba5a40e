#include "instrument.h"
#include "harness.h"
#include "values.h"

#include <errno.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

struct end {
    int fd;
    bool listens, is_mute;
    uint64_t questions;
    size_t length;
    char text[64];
};

static int listen_on_loopback(unsigned *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0) {
        fail("cannot listen on loopback: %s", strerror(errno));
    }
    *port = ntohs(address.sin_port);
    return fd;
}

static void watch(int poller, struct end given)
{
    struct end *end = allocate(1, sizeof *end);
    *end = given;
    if (setsockopt(end->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) != 0 ||
        epoll_ctl(poller, EPOLL_CTL_ADD, end->fd, &(struct epoll_event){EPOLLIN, {.ptr = end}}) != 0) {
        fail("the instruments cannot take a connection: %s", strerror(errno));
    }
}

static void answer(struct end *end, unsigned error)
{
    const ssize_t got = recv(end->fd, end->text + end->length, sizeof end->text - end->length, 0);
    if (got <= 0) {
        close(end->fd);
        free(end);
        return;
    }
    end->length += (size_t)got;
    for (char *stop = NULL; (stop = memchr(end->text, '\n', end->length)) != NULL;) {
        *stop = '\0';
        if (!end->is_mute && strncmp(end->text, "V? ", 3) == 0) {
            char reply[32];
            const uint64_t value = instrument_value(strtoull(end->text + 3, NULL, 10) + error, ++end->questions);
            send(end->fd, reply, (size_t)snprintf(reply, sizeof reply, "%" PRIu64 "\n", value), MSG_NOSIGNAL);
        }
        end->length -= (size_t)(stop + 1 - end->text);
        memmove(end->text, stop + 1, end->length);
    }
}

__attribute__((noreturn)) static void serve(int answering, int mute)
{
    const unsigned error = spoilage();
    const int poller = epoll_create1(0);
    watch(poller, (struct end){answering, .listens = true});
    watch(poller, (struct end){mute, .listens = true, .is_mute = true});
    for (;;) {
        struct epoll_event ready[256];
        const int count = epoll_wait(poller, ready, 256, -1);
        for (int i = 0; i < count; i++) {
            struct end *end = ready[i].data.ptr;
            if (end->listens) {
                watch(poller, (struct end){accept(end->fd, NULL, NULL), .is_mute = end->is_mute});
            } else {
                answer(end, error);
            }
        }
    }
}

struct instrument_ports instruments_start(void)
{
    struct instrument_ports ports;
    const int answering = listen_on_loopback(&ports.answering);
    const int mute = listen_on_loopback(&ports.mute);
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child < 0) {
        fail("cannot fork: %s", strerror(errno));
    }
    if (child == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent) {
            _exit(1);
        }
        serve(answering, mute);
    }
    close(answering);
    close(mute);
    return ports;
}
