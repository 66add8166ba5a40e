/* A host for the server library. Frames are built and read here, from the protocol's document, with none of the
 * library's code. Payloads are written in hex, in which spaces mean nothing. */
#ifndef HWT_TEST_OD_SERVER_SUPPORT_H
#define HWT_TEST_OD_SERVER_SUPPORT_H

#include "support.h"

#include <board.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct example_board board;
static ods_server *server;
static uint32_t clock_ms;

/* What each connection got: "KIND ID PAYLOAD;" for a frame, where KIND is R, E or C. */
static char heard[2][16384];
static bool loses_events, loses_others;

static inline uint32_t crc32_of(const uint8_t *bytes, size_t length)
{
    uint32_t crc = 0xFFFFFFFF;
    for (size_t bit = 0; bit < 8 * length; bit++) {
        crc = ((crc ^ bytes[bit / 8] >> bit % 8) & 1) ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return crc ^ 0xFFFFFFFF;
}

static inline uint32_t u32_at(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline void put_u32(uint8_t *bytes, uint32_t number)
{
    for (int i = 0; i < 4; i++) {
        bytes[i] = (uint8_t)(number >> 8 * i);
    }
}

static inline bool hear(void *context, unsigned connection, const uint8_t *frame, size_t length, bool is_event)
{
    (void)context;
    ck_assert(connection < 2 && length >= 16 && length <= 16 + EXAMPLE_LIMIT && memcmp(frame, "OD\1", 3) == 0 &&
              frame[3] >= 0x81 && frame[3] <= 0x83 && is_event == (frame[3] == 0x82) &&
              u32_at(frame + 8) == length - 16 && u32_at(frame + length - 4) == crc32_of(frame, length - 4));
    if (is_event ? loses_events : loses_others) {
        return false;
    }
    char *end = strchr(heard[connection], '\0');
    ck_assert((size_t)(end - heard[connection]) + 2 * length < sizeof heard[0]);
    end += sprintf(end, "%c %u ", "REC"[frame[3] - 0x81], u32_at(frame + 4));
    for (size_t i = 12; i < length - 4; i++) {
        end += sprintf(end, "%02x", frame[i]);
    }
    memcpy(end, ";", 2);
    return true;
}

static inline size_t seal(uint8_t *frame, unsigned version, unsigned kind, uint32_t id, size_t length)
{
    memcpy(frame, (const uint8_t[]){'O', 'D', (uint8_t)version, (uint8_t)kind}, 4);
    put_u32(frame + 4, id);
    put_u32(frame + 8, (uint32_t)length);
    put_u32(frame + 12 + length, crc32_of(frame, 12 + length));
    return 16 + length;
}

static inline size_t make_frame(uint8_t *frame, unsigned version, unsigned kind, uint32_t id, const char *hex)
{
    size_t length = 0;
    for (; *hex; hex++) {
        if (*hex != ' ') {
            frame[12 + length++] = (uint8_t)strtoul((const char[]){hex[0], hex[1], '\0'}, NULL, 16);
            hex++;
        }
    }
    return seal(frame, version, kind, id, length);
}

static inline void send_as(unsigned connection, unsigned version, unsigned kind, uint32_t id, const char *hex)
{
    uint8_t frame[4096];
    ods_receive(server, connection, frame, make_frame(frame, version, kind, id, hex));
}

/* Takes what a connection got. Spaces are ignored, '.' stands for any one character and a last '*' for the rest. */
static inline void expect_on(unsigned connection, const char *expected, int line)
{
    const char *got = heard[connection];
    const char *want = expected;
    for (;; got++, want++) {
        got += strspn(got, " ");
        want += strspn(want, " ");
        if (!*got || !*want || (*got != *want && *want != '.')) {
            break;
        }
    }
    ck_assert_msg(*want == '*' || (!*got && !*want), "line %d: got '%.900s', not '%.900s'", line, heard[connection],
                  expected);
    heard[connection][0] = '\0';
}

#define EXPECT(expected) expect_on(0, expected, __LINE__)
#define EXPECT_OTHER(expected) expect_on(1, expected, __LINE__)
/* A transaction with id 7. */
#define ASK(operations, expected) (send_as(0, 1, 2, 7, operations), EXPECT(expected))
#define ACCEPTED(operations) ASK(operations, "R7 00*")
/* `head` is the status and the operation. Nothing but the reply may come. */
#define REFUSED(operations, head) ASK(operations, "R7 " head " ........;")
#define GET(operations, results) ASK(operations, "R7 00 0000 ........" results ";")

static inline void hello(unsigned connection)
{
    send_as(connection, 1, 1, 1, "");
    expect_on(connection, "R1 00 0000 00000000 *", __LINE__);
}

static inline void start_example(unsigned firmware, bool hides)
{
    ods_fault fault = {"", ""};
    const bool started = example_start(&board, (struct example_options){firmware, hides, hear, NULL}, 0xB007, &fault);
    ck_assert_msg(started, "%s: %s", fault.place, fault.cause);
    server = board.server;
}

static inline void begin(void)
{
    start_example(1, false);
    hello(0);
}

static inline void pass(uint32_t milliseconds)
{
    example_tick(&board, clock_ms);
    example_tick(&board, clock_ms += milliseconds);
}

static inline ods_object *object(uint8_t application, const char *name)
{
    ods_object *found = ods_find(server, application, 0, name);
    ck_assert_msg(found, "no %s", name);
    return found;
}

/* Application and index in firmware 1. */
#define PRESSURE " 01 0020 "
#define VOLUME " 01 0420 "
#define SLOW_VALVE " 01 0520 "
#define COARSE_VALVE " 01 0620 "
#define HIGH_VOLTAGE " 01 0720 "
#define TRIP " 01 0820 "
#define ABSOLUTE " 01 0920 "
#define RELATIVE " 01 0a20 "
#define VALVES " 01 0b20 "
#define SPEED " 01 0c20 "
#define PUMP_DOWN " 01 0d20 "
#define STATE " 01 0e20 "
#define GAUGE_ERROR " 01 0f20 "
#define MODEL " 01 1020 "
#define CALIBRATION " 01 1220 "
#define FILTER " 01 1520 "
#define PUMPS " 01 1920 "
#define VACUUM " 00 0420 "
#define HEATER " 00 0520 "
#define POWER " 02 0120 "
#define IDLE " 1cfe1cfe "

#endif
