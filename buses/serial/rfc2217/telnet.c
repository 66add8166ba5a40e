#include "telnet.h"

#include <sys/socket.h>

enum { ANSWER = 100, LINE_STATE = 6, LINE_ERRORS = 0x1E };

size_t telnet_escape(unsigned char *out, const unsigned char *bytes, size_t count)
{
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        out[length++] = bytes[i];
        if (bytes[i] == IAC) {
            out[length++] = IAC;
        }
    }
    return length;
}

/* The options that we want were all offered at the start, so only the others need an answer. */
static void negotiate(struct telnet *telnet, unsigned char option)
{
    const unsigned char verb = telnet->verb;
    if (option == COM_PORT && (verb == DO || verb == DONT)) {
        telnet->com_port = verb == DO ? AGREED : DECLINED;
    } else if (option != COM_PORT && option != BINARY && option != SUPPRESS_GO_AHEAD && (verb == DO || verb == WILL)) {
        send(telnet->link.fd, (unsigned char[]){IAC, verb == DO ? WONT : DONT, option}, 3, MSG_NOSIGNAL | MSG_DONTWAIT);
    }
}

static void take_option(struct telnet *telnet)
{
    if (telnet->option_length < 3 || telnet->option[0] != COM_PORT) {
        return;
    }
    const int command = telnet->option[1] - ANSWER;
    uint32_t value = 0;
    for (size_t i = 2; i < telnet->option_length; i++) {
        value = value << 8 | telnet->option[i];
    }
    if (command >= SET_BAUD && command <= SET_CONTROL) {
        telnet->answers[command] = value;
        telnet->answered |= 1U << command;
    } else if (command == LINE_STATE && value & LINE_ERRORS) {
        telnet->link.damage = "the terminal server reports an overrun, a parity or framing error, or a break";
    }
}

static void add_to_option(struct telnet *telnet, unsigned char byte)
{
    if (telnet->option_length < sizeof telnet->option) {
        telnet->option[telnet->option_length++] = byte;
    }
    telnet->place = IN_OPTION;
}

/* Gives whether the byte is data. */
static bool take(struct telnet *telnet, unsigned char byte)
{
    switch (telnet->place) {
    case IN_DATA:
        telnet->place = byte == IAC ? AFTER_IAC : IN_DATA;
        return byte != IAC;
    case AFTER_IAC:
        telnet->verb = byte;
        telnet->option_length = 0;
        telnet->place = byte == SB ? IN_OPTION : byte >= WILL && byte <= DONT ? AFTER_VERB : IN_DATA;
        return byte == IAC;
    case AFTER_VERB:
        negotiate(telnet, byte);
        telnet->place = IN_DATA;
        break;
    case IN_OPTION:
        if (byte == IAC) {
            telnet->place = IN_OPTION_AFTER_IAC;
        } else {
            add_to_option(telnet, byte);
        }
        break;
    case IN_OPTION_AFTER_IAC:
        if (byte == IAC) {
            add_to_option(telnet, byte);
        } else {
            take_option(telnet);
            telnet->place = IN_DATA;
        }
    }
    return false;
}

size_t telnet_filter(struct link *link, unsigned char *bytes, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (take((struct telnet *)link, bytes[i])) {
            bytes[kept++] = bytes[i];
        }
    }
    return kept;
}
