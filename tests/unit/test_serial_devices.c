/* The serial card, the magnet supply and the terminal, against their models. */
#include "support.h"

#include <string.h>

#define ON_CARD(devices) IN_CRATE(SERIAL_CARD(devices))
#define SUPPLY(name, keys) "{ name = '" name "'; driver = 'danfysik'; port = 1; " keys " }"
#define TERMINAL(keys) "{ name = 't'; driver = 'terminal'; " keys " }"
#define TWO_SUPPLIES                                                             \
    ON_CARD(SUPPLY("a", "address = 3; poll = 0; timeout = 0.3;") "," SUPPLY("b", \
                                                                            "address = 75; poll = 0; timeout = 0.3;"))

static const char *const supplies[] = {
    ON_CARD(SUPPLY("s", "nominal_current = 2000;")),
    ON_CARD(SUPPLY("s", "nominal_current = 2000; sim = { later_firmware = true; };"))};

START_TEST(the_supply_is_read_at_open_and_follows_its_commands)
{
    log_level = HWT_LOG_TRACE;
    run(supplies[_i], true);
    ck_assert_str_eq(text_of("%s %s %s %s", last_text("s.setpoint"), last_text("s.power"), last_text("s.polarity"),
                             last_text("s.sim.writes")),
                     "500 true normal 0");
    ck_assert_double_eq_tol(set("s.setpoint", "1.2345"), 1.234, 1e-12);
    assert_contains(log_text(), "WA 000617\\r");
    ck_assert_int_eq(try_set("s.setpoint", "2000"), HWT_OUT_OF_RANGE);
    set("s.sim.current", "1234.56");
    ck_assert_double_eq(read_number("s.current"), 1234.56);
    set("s.power", "false");
    set("s.polarity", "reversed");
    ck_assert_int_eq(try_set("s.polarity", "neutral"), HWT_OUT_OF_RANGE);
    ck_assert_str_eq(text_of("%s %s", last_text("s.sim.power"), last_text("s.sim.polarity")), "false reversed");
    set("s.remote", "false");
    ck_assert_int_eq(try_set("s.power", "true"), HWT_REFUSED);
}
END_TEST

START_TEST(each_interlock_trips_by_its_name_latches_and_blocks_the_power)
{
    run(supplies[0], true);
    size_t tried = 0;
    for (size_t i = 0; hwt_tree_channel(tree, i); i++) {
        const char *cause = hwt_channel_name(hwt_tree_channel(tree, i));
        if (strncmp(cause, "s.sim.interlock.", 16) != 0) {
            continue;
        }
        set(cause, "true");
        set(cause, "false");
        ck_assert_int_eq(try_set("s.power", "true"), HWT_REFUSED);
        ck_assert_str_eq(read_text("s.power"), "false");
        ck_assert_int_eq(last_sample(text_of("s.%s", cause + 6)).severity, HWT_MAJOR);
        set("s.reset_interlocks", "true");
        ck_assert_str_eq(last_text("s.interlock.any"), "false");
        set("s.power", "true");
        tried++;
    }
    ck_assert_uint_eq(tried, 14);
}
END_TEST

START_TEST(supplies_share_a_line)
{
    run(TWO_SUPPLIES, true);
    set("a.setpoint", "10");
    set("b.setpoint", "20");
    ck_assert_str_eq(text_of("%s %s", read_text("a.setpoint"), read_text("b.setpoint")), "10 20");
    ck_assert_str_eq(text_of("%s %s", last_text("a.sim.writes"), last_text("b.sim.writes")), "1 1");
}
END_TEST

/* Bit 0: the unit that is meant misses the address. Bit 1: the unit that was selected before misses it. */
START_TEST(a_missed_address_never_lets_a_write_reach_any_unit)
{
    run(TWO_SUPPLIES, true);
    read_number("b.current");
    set("a.sim.misses_address", _i & 1 ? "true" : "false");
    set("b.sim.misses_address", _i & 2 ? "true" : "false");
    ck_assert_int_eq(try_set("a.setpoint", "10"), HWT_UNKNOWN_OUTCOME);
    set("a.sim.misses_address", "false");
    set("b.sim.misses_address", "false");
    await_all_on();
    ck_assert_str_eq(text_of("%s %s", last_text("a.sim.writes"), last_text("b.sim.writes")), "0 0");
}
END_TEST

START_TEST(a_mute_line_does_not_hold_the_other_ports)
{
    run(ON_CARD(SUPPLY("s", "timeout = 3000; poll = 0.01;") ", { name = 'other'; driver = 'danfysik'; port = 2; }"),
        true);
    set("s.sim.fault", "mute");
    ck_assert_int_eq(hwt_read_async(channel("s.current"), NULL, NULL, NULL, NULL), HWT_OK);
    for (int i = 0; i < 20; i++) {
        ck_assert_double_eq(set("other.setpoint", text_of("%d", i)), i);
    }
}
END_TEST

static const char *const terminals[] = {ON_CARD(TERMINAL("port = 0;")),
                                        IN_CRATE_WITH_INTERRUPTS(SERIAL_CARD(TERMINAL("port = 9;"))),
                                        ON_LAN(TERMINAL("terminator = { in = '\\r\\n'; out = '\\r'; };")),
                                        IN_SLOTS(CONTROLLER(TERMINAL("address = 1; await_reply = 'always';")))};

START_TEST(a_terminal_passes_lines_of_any_length_both_ways)
{
    run(terminals[_i], true);
    /* Long enough for the serial card's rings to wrap. */
    for (int i = 0; i < 5; i++) {
        const char *line = text_of("%0*d", 1700 + i, i);
        set("t.sim.reply", line);
        set("t.command", line);
        ck_assert_str_eq(last_text("t.sim.command"), line);
        await_text("t.response", line);
    }
    ck_assert_int_eq(try_set("t.command", "one\rtwo"), HWT_OUT_OF_RANGE);
    ck_assert_str_eq(last_text("t.sim.writes"), "5");
}
END_TEST

START_TEST(what_flow_control_held_back_is_never_sent_later)
{
    run(ON_CARD(TERMINAL("port = 0; flow = 'rts_cts'; timeout = 0.05;")), true);
    set("card.sim.cts0", "false");
    ck_assert_int_eq(try_set("t.command", "OLD"), HWT_UNKNOWN_OUTCOME);
    set("card.sim.cts0", "true");
    set("t.command", "NEW");
    ck_assert_str_eq(text_of("%s %s", last_text("t.sim.command"), last_text("t.sim.writes")), "NEW 1");
}
END_TEST

START_TEST(a_wrong_baud_rate_is_named)
{
    run(IN_CRATE("{ name = 'card'; driver = 'vmic6016'; sim = { line_baud = 300; }; banks = ({ space = 'A16'; base = "
                 "0; size = 0x100; },"
                 "{ space = 'A32'; base = 0x80000000; size = 0x40000; }); devices = (" TERMINAL("port = 0;") "); }"),
        true);
    set("t.sim.response", "hello");
    await_reason("t.response", "wrong baud rate");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_supply_is_read_at_open_and_follows_its_commands, 0, 2);
    tcase_add_test(tests, each_interlock_trips_by_its_name_latches_and_blocks_the_power);
    tcase_add_test(tests, supplies_share_a_line);
    tcase_add_loop_test(tests, a_missed_address_never_lets_a_write_reach_any_unit, 1, 4);
    tcase_add_test(tests, a_mute_line_does_not_hold_the_other_ports);
    tcase_add_loop_test(tests, a_terminal_passes_lines_of_any_length_both_ways, 0, 4);
    tcase_add_test(tests, what_flow_control_held_back_is_never_sent_later);
    tcase_add_test(tests, a_wrong_baud_rate_is_named);
}
