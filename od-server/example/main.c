/* hwtree-od-board: the example board on TCP. */
#include "console.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

/* A client is read only while its queue is empty, and the queue holds all replies to one read. */
enum { TICK_MS = 10, READ_SIZE = 2048, QUEUE_SIZE = 256 * 1024, EVENT_ROOM = 64 * 1024 };
enum { LISTENER = EXAMPLE_CONNECTIONS, INPUT, WATCHED };

static const char usage[] = "usage: hwtree-od-board [--listen HOST:PORT] [--firmware 1|2] [--hide]\n";

static struct client {
    int socket;
    size_t queued;
    uint8_t queue[QUEUE_SIZE];
} clients[EXAMPLE_CONNECTIONS];

static struct example_board board;
static struct console console = {.board = &board};
static volatile sig_atomic_t stopping;

static void stop(int signal_number)
{
    (void)signal_number;
    stopping = 1;
}

static bool queue_frame(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event)
{
    (void)context;
    struct client *client = &clients[connection];
    if (is_event && console.events_to_drop) {
        console.events_to_drop--;
        return false;
    }
    if (client->queued + length > (is_event ? EVENT_ROOM : QUEUE_SIZE)) {
        return false;
    }
    memcpy(client->queue + client->queued, frame, length);
    client->queued += length;
    return true;
}

static void start_board(struct example_options options)
{
    uint32_t boot = 0;
    while (boot == 0) {
        if (getrandom(&boot, sizeof boot, 0) < 0 && errno != EINTR) {
            perror("hwtree-od-board: no random boot id");
            exit(EXIT_FAILURE);
        }
    }
    ods_fault fault;
    if (!example_start(&board, options, boot, &fault)) {
        fprintf(stderr, "hwtree-od-board: %s: %s\n", fault.place, fault.cause);
        exit(EXIT_FAILURE);
    }
}

/* The connections stay, as a serial line would. */
static void restart_if_asked(void)
{
    if (console.restart_with || ods_wants_restart(board.server)) {
        struct example_options options = board.options;
        options.firmware = console.restart_with ? console.restart_with : options.firmware;
        console.restart_with = 0;
        start_board(options);
    }
}

static int cannot_listen(const char *address, const char *cause)
{
    fprintf(stderr, "hwtree-od-board: cannot listen on %s: %s\n", address, cause);
    return -1;
}

static int listen_on(const char *address)
{
    const char *colon = strrchr(address, ':');
    const char *port = colon ? colon + 1 : "";
    if (colon == address || !*port || port[strspn(port, "0123456789")] || strtoul(port, NULL, 10) > UINT16_MAX) {
        return cannot_listen(address, "expected HOST:PORT, with a port from 0 to 65535");
    }
    const int length = (int)(colon - address);
    const int bracket = address[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", length - 2 * bracket, address + bracket);
    struct addrinfo *found;
    const int failure = getaddrinfo(host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (failure) {
        return cannot_listen(address, gai_strerror(failure));
    }
    const int listener = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK, 0);
    const bool listens = listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
                         bind(listener, found->ai_addr, found->ai_addrlen) == 0 && listen(listener, 16) == 0 &&
                         getsockname(listener, found->ai_addr, &found->ai_addrlen) == 0;
    const int cause = errno;
    char service[NI_MAXSERV] = "";
    getnameinfo(found->ai_addr, found->ai_addrlen, NULL, 0, service, sizeof service, NI_NUMERICSERV);
    freeaddrinfo(found);
    if (!listens) {
        return cannot_listen(address, strerror(cause));
    }
    printf("listening on %.*s:%s\n", length, address, service);
    return listener;
}

static void admit(int listener)
{
    const int peer = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    if (peer < 0) {
        return;
    }
    for (unsigned i = 0; i < EXAMPLE_CONNECTIONS; i++) {
        if (clients[i].socket < 0) {
            setsockopt(peer, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
            clients[i].socket = peer;
            return;
        }
    }
    close(peer);
}

static void dismiss(unsigned connection)
{
    close(clients[connection].socket);
    clients[connection].socket = -1;
    clients[connection].queued = 0;
    ods_disconnect(board.server, connection);
}

static bool is_fatal(ssize_t count)
{
    return count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR);
}

static void hear(unsigned connection)
{
    uint8_t bytes[READ_SIZE];
    if (clients[connection].queued) {
        ods_receive(board.server, connection, NULL, 0);
        return;
    }
    const ssize_t count = read(clients[connection].socket, bytes, sizeof bytes);
    if (count > 0) {
        ods_receive(board.server, connection, bytes, (size_t)count);
        restart_if_asked();
    } else if (is_fatal(count)) {
        dismiss(connection);
    }
}

static void flush(unsigned connection)
{
    struct client *client = &clients[connection];
    if (!client->queued) {
        return;
    }
    const ssize_t count = write(client->socket, client->queue, client->queued);
    if (count > 0) {
        client->queued -= (size_t)count;
        memmove(client->queue, client->queue + count, client->queued);
    } else if (is_fatal(count)) {
        dismiss(connection);
    }
}

static void obey(char *line, bool is_whole)
{
    const char *cause = is_whole ? console_obey(&console, line) : "the line is too long";
    restart_if_asked();
    printf("%s%s\n", cause ? "error: " : "ok", cause ? cause : "");
}

/* Gives false at the end of the input. */
static bool read_lines(void)
{
    static char line[512];
    static size_t length;
    char bytes[READ_SIZE];
    const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] != '\n' && bytes[i] != '\r') {
            line[length < sizeof line ? length++ : 0] = bytes[i];
        } else if (length) {
            line[length % sizeof line] = '\0';
            obey(line, length < sizeof line);
            length = 0;
        }
    }
    return !is_fatal(count);
}

static void serve(int listener)
{
    /* If there was no standard input, the listener has its number. */
    bool has_input = listener != STDIN_FILENO;
    while (!stopping) {
        struct pollfd watched[WATCHED] = {
            [LISTENER] = {listener, POLLIN, 0}, [INPUT] = {has_input ? STDIN_FILENO : -1, POLLIN, 0}};
        for (unsigned i = 0; i < EXAMPLE_CONNECTIONS; i++) {
            watched[i] = (struct pollfd){clients[i].socket, clients[i].queued ? POLLOUT : POLLIN, 0};
        }
        poll(watched, WATCHED, TICK_MS);
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        for (unsigned i = 0; i < EXAMPLE_CONNECTIONS; i++) {
            if (clients[i].socket >= 0) {
                hear(i);
            }
        }
        if (watched[LISTENER].revents) {
            admit(listener);
        }
        has_input = has_input && (!watched[INPUT].revents || read_lines());
        example_tick(&board, (uint32_t)(now.tv_sec * 1000 + now.tv_nsec / 1000000));
        for (unsigned i = 0; i < EXAMPLE_CONNECTIONS; i++) {
            flush(i);
        }
    }
}

int main(int argc, char **argv)
{
    const char *address = "127.0.0.1:5030";
    struct example_options options = {.firmware = 1, .send = queue_frame};
    for (int i = 1; i < argc; i++) {
        const char *next = i + 1 < argc ? argv[i + 1] : "";
        if (strcmp(argv[i], "--hide") == 0) {
            options.hides = true;
        } else if (strcmp(argv[i], "--listen") == 0 && *next) {
            address = argv[++i];
        } else if (strcmp(argv[i], "--firmware") == 0 && (strcmp(next, "1") == 0 || strcmp(next, "2") == 0)) {
            options.firmware = (unsigned)(argv[++i][0] - '0');
        } else if (strcmp(argv[i], "--help") == 0) {
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        } else {
            fprintf(stderr, "hwtree-od-board: %s is unknown, or lacks a right value\n%s", argv[i], usage);
            return 2;
        }
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = stop}, NULL);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = stop}, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in the background, the terminal then reads as ended */
    for (unsigned i = 0; i < EXAMPLE_CONNECTIONS; i++) {
        clients[i].socket = -1;
    }
    start_board(options);
    const int listener = listen_on(address);
    if (listener < 0) {
        return EXIT_FAILURE;
    }
    serve(listener);
    return EXIT_SUCCESS;
}
