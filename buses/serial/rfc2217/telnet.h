/* The Telnet layer under RFC 2217. */
#ifndef RFC2217_TELNET_H
#define RFC2217_TELNET_H

#include "link.h"

enum { IAC = 0xFF, DONT = 0xFE, DO = 0xFD, WONT = 0xFC, WILL = 0xFB, SB = 0xFA, SE = 0xF0 };
enum { BINARY = 0x00, SUPPRESS_GO_AHEAD = 0x03, COM_PORT = 0x2C };
enum { SET_BAUD = 1, SET_DATA_BITS, SET_PARITY, SET_STOP_BITS, SET_CONTROL, SET_LINE_MASK = 10 };

struct telnet {
    struct link link;
    enum { IN_DATA, AFTER_IAC, AFTER_VERB, IN_OPTION, IN_OPTION_AFTER_IAC } place;
    unsigned char verb;
    unsigned char option[8];
    size_t option_length;
    enum { UNANSWERED, AGREED, DECLINED } com_port;
    unsigned answered; /* a bit for each SET_ command */
    uint32_t answers[SET_CONTROL + 1];
};

/* A link's filter: takes out the commands, and notes what they say. */
size_t telnet_filter(struct link *link, unsigned char *bytes, size_t count);
/* Doubles each IAC. `out` needs twice the room. Gives the length. */
size_t telnet_escape(unsigned char *out, const unsigned char *bytes, size_t count);

#endif
