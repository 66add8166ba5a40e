/* The server library: frames, transactions and events. */
#include "od_server_support.h"
#include "server.h" /* private, but needed to come near the wrap of the event ids */

#define SET_VOLUME_9 "02" VOLUME "02 0400 09000000"
#define HELLO_REPLY "R1 00 0000 00000000 07b00000 00040000;"

START_TEST(nothing_happens_before_a_hello)
{
    ck_assert_uint_eq(crc32_of((const uint8_t *)"123456789", 9), 0xCBF43926);
    start_example(1, false);
    ods_put(object(1, "Pump State"), 5);
    ASK(SET_VOLUME_9, "R7 03 0000 00000000;");
    send_as(0, 1, 1, 1, "");
    EXPECT(HELLO_REPLY);
    GET("01" VOLUME "02", "0400 00000000");
    send_as(1, 1, 2, 7, SET_VOLUME_9);
    EXPECT_OTHER("R7 03 0000 00000000;");
    ods_disconnect(server, 0);
    REFUSED(SET_VOLUME_9, "03 0000");
    hello(0);
    start_example(1, false);
    REFUSED(SET_VOLUME_9, "03 0000");
}

START_TEST(wrong_frames_get_their_status)
{
    begin();
    send_as(0, 2, 1, 4000000000, "");
    EXPECT("R4000000000 01 0000 00000000;");
    send_as(0, 1, 3, 5, "");
    send_as(0, 1, 1, 6, "00");
    EXPECT("R5 02 0000 00000000; R6 02 0000 00000000;");
    for (unsigned kind = 0x81; kind <= 0x83; kind++) {
        send_as(0, 1, kind, 5, "00");
    }
    EXPECT("");
    REFUSED("", "02 0000");
    REFUSED(SET_VOLUME_9 "03" VOLUME "02", "02 0100");
    REFUSED(SET_VOLUME_9 "01" VOLUME, "02 0100");
    REFUSED("02" VOLUME "02 0400 090000", "02 0000");
}

START_TEST(a_frame_is_found_among_other_bytes)
{
    start_example(1, false);
    uint8_t frame[2048] = {0};
    const size_t length = make_frame(frame, 1, 1, 1, "");
    for (size_t i = 0; i < length; i++) {
        EXPECT("");
        ods_receive(server, 0, frame + i, 1);
    }
    EXPECT(HELLO_REPLY);
    for (size_t bit = 0; bit < 8 * length; bit++) {
        make_frame(frame, 1, 1, 1, "");
        frame[bit / 8] ^= 1U << bit % 8;
        make_frame(frame + length, 1, 1, 1, "");
        ods_receive(server, 0, "OOD", 3);
        ods_receive(server, 0, frame, sizeof frame); /* the zeros fill up any false length */
        EXPECT(HELLO_REPLY);
    }
    memset(frame, 0, sizeof frame);
    ods_receive(server, 0, frame, seal(frame, 1, 2, 7, 1025));
    EXPECT("");
    memset(frame, 0, sizeof frame);
    ods_receive(server, 0, frame, seal(frame, 1, 2, 7, 1024));
    EXPECT("R7 02 0000 00000000;");
}

START_TEST(silence_forgets_a_part_of_a_frame)
{
    start_example(1, false);
    uint8_t frame[16];
    make_frame(frame, 1, 1, 1, "");
    clock_ms = UINT32_MAX - 100;
    ods_receive(server, 0, frame, 5);
    pass(499);
    ods_receive(server, 0, NULL, 0);
    pass(499);
    ods_receive(server, 0, frame + 5, 11);
    EXPECT(HELLO_REPLY);
    ods_receive(server, 0, frame, 5);
    pass(500);
    ods_receive(server, 0, frame + 5, 11);
    EXPECT("");
}

START_TEST(one_failure_undoes_the_whole_transaction)
{
    begin();
    REFUSED(SET_VOLUME_9 "01 09 0020 00", "04 0100");
    REFUSED(SET_VOLUME_9 "01 01 1c20 00", "05 0100");
    REFUSED(SET_VOLUME_9 "01" VOLUME "09", "06 0100");
    REFUSED(SET_VOLUME_9 "01" VOLUME "ff", "06 0100");
    REFUSED(SET_VOLUME_9 "01 01 1b20 02", "06 0100");
    REFUSED(SET_VOLUME_9 "02" VOLUME "03 0100 00", "07 0100");
    REFUSED(SET_VOLUME_9 "02" SPEED "02 0100 00", "08 0100");
    REFUSED(SET_VOLUME_9 "02" SPEED "02 0200 0400", "09 0100");
    REFUSED(SET_VOLUME_9 "02" FILTER "02 0400 00000000", "0b 0100");
    REFUSED(SET_VOLUME_9 "01" VOLUME "02" SET_VOLUME_9, "02 0200");
    GET("01" VOLUME "02", "0400 00000000");
    ck_assert_uint_eq(board.writes, 0);
}

START_TEST(a_reply_may_fill_the_limit_but_no_more)
{
    begin();
    const char *gets = "01" VOLUME "00" SET_VOLUME_9 "02" SPEED "02 0200 0000";
    for (int i = 0; i < 101; i++) {
        gets = text_of("%s 01" PRESSURE "02", gets);
    }
    REFUSED(text_of("%s 01" VOLUME "00", gets), "0c 0000");
    ck_assert_uint_eq(board.writes, 0);
    ACCEPTED(gets); /* 7 + 3 + 2 + 2 + 1010 bytes */
}

START_TEST(gets_come_before_sets_and_events_before_confirmations)
{
    begin();
    hello(1);
    ASK(SET_VOLUME_9 "01" VOLUME "02 02" SPEED "02 0200 0300",
        "R7 00 0000 00000000 0000 0400 00000000 0000;"
        "E1" VOLUME "02 09000000; C7 0000 00 09000000; E2" SPEED "02 0300; C7 0200 00 0300;");
    EXPECT_OTHER("E1" VOLUME "02 09000000; E2" SPEED "02 0300;");
    ASK(SET_VOLUME_9, "R7 00 0000 02000000 0000; C7 0000 00 09000000;");
    EXPECT_OTHER("");
    ASK("02" COARSE_VALVE "02 0400 13000000",
        "R7 00 0000 02000000 0000; E3" COARSE_VALVE "02 0a000000; C7 0000 00 0a000000;");
}

START_TEST(a_set_is_confirmed_or_refused_late)
{
    begin();
    hello(1);
    ASK("02" SLOW_VALVE "02 0400 05000000 02" HIGH_VOLTAGE "02 0400 b90b0000", "R7 00 0000 00000000 0000 0000;");
    REFUSED("02" SLOW_VALVE "02 0400 06000000", "0a 0000");
    send_as(1, 1, 2, 8, "02" SLOW_VALVE "02 0400 06000000");
    EXPECT_OTHER("R8 0a 0000 00000000;");
    GET("01" SLOW_VALVE "02", "0400 00000000");
    pass(300);
    EXPECT("E1" SLOW_VALVE "02 05000000; C7 0000 00 05000000; C7 0100 0b 00000000;");
    EXPECT_OTHER("E1" SLOW_VALVE "02 05000000;");
    ods_confirm(object(1, "High Voltage"));
    ods_refuse(object(1, "Slow Valve"));
    EXPECT("");
    ACCEPTED("02" SLOW_VALVE "02 0400 06000000");
    ck_assert(!ods_confirm_as(object(1, "Slow Valve"), 1001));
    EXPECT("");
}

START_TEST(a_hello_or_a_disconnection_cancels_confirmations)
{
    begin();
    ACCEPTED(SET_VOLUME_9 "02" SLOW_VALVE "02 0400 05000000");
    hello(0);
    REFUSED("02" SLOW_VALVE "02 0400 06000000", "0a 0000");
    pass(300);
    EXPECT("E1" SLOW_VALVE "02 05000000;");
    ACCEPTED("02" SLOW_VALVE "02 0400 06000000");
    ods_disconnect(server, 0);
    pass(300);
    EXPECT("");
}

START_TEST(a_dropped_event_leaves_a_gap_and_ids_wrap)
{
    begin();
    loses_events = true;
    ods_put(object(1, "Pump State"), 2);
    loses_events = false;
    ASK("01" STATE "02", "R7 00 0000 01000000 0400 02000000;");
    ods_put(object(1, "Pump State"), 3);
    EXPECT("E2" STATE "02 03000000;");
    server->connections[0].last_event = UINT32_MAX - 1;
    ods_put(object(1, "Pump State"), 4);
    ods_put(object(1, "Pump State"), 5);
    EXPECT("E4294967295" STATE "02 04000000; E0" STATE "02 05000000;");
}

START_TEST(a_lost_reply_or_confirmation_asks_for_a_hello)
{
    begin();
    loses_others = true;
    ASK(SET_VOLUME_9, "");
    loses_others = false;
    ck_assert_uint_eq(board.writes, 0);
    REFUSED(SET_VOLUME_9, "03 0000");
    hello(0);
    ACCEPTED(SET_VOLUME_9 "02" SLOW_VALVE "02 0400 00000000");
    loses_others = true;
    pass(300);
    loses_others = false;
    REFUSED(SET_VOLUME_9, "03 0000");
}

static unsigned below(unsigned bound)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(state >> 33) % bound;
}

/* Near enough to a right one that it often passes. */
static size_t random_operation(uint8_t *to)
{
    const bool is_set = below(3);
    const uint8_t length = (uint8_t)(below(8) ? 1U << below(4) : below(70));
    const uint8_t application = (uint8_t)below(3);
    const uint8_t index = (uint8_t)below(application == 1 ? 28 : 7);
    const uint8_t range = below(8) ? 0x20 : 0x10;
    const uint8_t sub_index = (uint8_t)(below(4) ? 2 + 2 * below(2) : below(11));
    memcpy(to, (const uint8_t[]){1 + is_set, application, index, range, sub_index, length, 0}, 7);
    for (unsigned i = 0; i < length; i++) {
        to[7 + i] = (uint8_t)(below(16) ? (i == 0) * below(4) : below(256));
    }
    return is_set ? 7U + length : 5;
}

START_TEST(every_random_request_gets_one_whole_reply)
{
    start_example(1, true);
    hello(0);
    hello(1);
    size_t confirmations = 0;
    for (int round = 0; round < 20000; round++) {
        uint8_t frame[512];
        size_t length = 0;
        for (unsigned count = 1 + below(3) / 2 * below(4); count > 0; count--) {
            length += random_operation(frame + 12 + length);
        }
        const unsigned connection = below(2);
        length = seal(frame, 1, 2, 7, below(20) ? length : below((unsigned)length));
        const bool is_broken = below(20) == 0;
        frame[below((unsigned)length)] ^= is_broken << below(8);
        ods_receive(server, connection, frame, length);
        ods_put(object(1, "Pressure"), below(1000000));
        pass(is_broken ? 500 : 20);
        ck_assert_uint_eq(count_of(heard[connection], "R"), !is_broken);
        confirmations += count_of(heard[connection], "C");
        heard[0][0] = heard[1][0] = '\0';
    }
    ck_assert_uint_gt(confirmations, 100);
}

TESTS(nothing_happens_before_a_hello, wrong_frames_get_their_status, a_frame_is_found_among_other_bytes,
      silence_forgets_a_part_of_a_frame, one_failure_undoes_the_whole_transaction,
      a_reply_may_fill_the_limit_but_no_more, gets_come_before_sets_and_events_before_confirmations,
      a_set_is_confirmed_or_refused_late, a_hello_or_a_disconnection_cancels_confirmations,
      a_dropped_event_leaves_a_gap_and_ids_wrap, a_lost_reply_or_confirmation_asks_for_a_hello,
      every_random_request_gets_one_whole_reply)
