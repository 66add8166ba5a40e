/* The log and the statistics. */
#include "support.h"

#define SUPPLIES(keys)                                                                                         \
    ON_LAN("{ name = 'a'; driver = 'danfysik'; address = 1; poll = 0; timeout = 0.05; retry = 0.01;" keys "}," \
           "{ name = 'b'; driver = 'danfysik'; address = 2; poll = 0; }")

START_TEST(each_device_has_its_own_level_which_can_change)
{
    log_level = HWT_LOG_INFO;
    run(SUPPLIES("log_level = 'warning';"), true);
    ck_assert_str_eq(text_of("%s %s", last_text("a.sys.log_level"), last_text("b.sys.log_level")), "warning info");
    set("b.sys.log_level", "trace");
    try_read("a.current");
    read_number("b.current");
    assert_contains(log_text(), "trace b: send \"ADR 2\\r\"\n");
    assert_contains(log_text(), "trace b: receive \"002\\n\\r\"\n");
    ck_assert_uint_eq(count_of(log_text(), "trace a") + count_of(log_text(), "stack b"), 0);
    set("lan.sys.log_level", "trace");
    set("b.sys.log_level", "stack");
    read_number("b.current");
    assert_contains(log_text(), "trace lan: receive \"250000\\n\\r\" for b\n");
    assert_contains(log_text(), "stack b: leave scan: ok");
}
END_TEST

START_TEST(every_write_is_logged_with_its_origin_however_often_and_however_it_ends)
{
    const hwt_request how = {.origin = "panel 3"};
    run(SUPPLIES(""), true);
    for (int i = 0; i < 10; i++) {
        hwt_write(channel("b.setpoint"), hwt_float(5), &how, NULL, NULL);
    }
    hwt_write_async(channel("b.setpoint"), hwt_float(500), &how, NULL, NULL, NULL);
    hwt_write_async(channel("b.polarity"), hwt_string("reversed"), &how, NULL, NULL, NULL);
    await_log("info b: write b.polarity = reversed from panel 3: ok");
    ck_assert_uint_eq(count_of(log_text(), "info b: write b.setpoint = 5 from panel 3: ok"), 10);
    assert_contains(log_text(), "warning b: write b.setpoint = 500 from panel 3: out_of_range: 500 is out of range");
}
END_TEST

START_TEST(a_message_that_keeps_coming_is_folded_into_a_count)
{
    run("devices = ({ name = 'd'; driver = 'staged'; retry = 0.01; });", false);
    for (int i = 0; i < 30; i++) {
        send_to("d", "GO 1 error");
        await_state("d", "on");
    }
    hwt_tree_stop(tree, NULL);
    ck_assert_uint_eq(count_of(log_text(), "error d: error: told to"), 3);
    assert_contains(log_text(), "more times: error: told to");
    ck_assert_double_eq(last_number("d.sys.reconnects"), 30);
}
END_TEST

START_TEST(devices_and_their_lane_count_what_happens)
{
    run(SUPPLIES(""), true);
    const double before = read_number("b.sys.requests");
    read_number("b.current");
    set("b.setpoint", "1");
    await_number("b.sys.requests", before + 2, 0);
    ck_assert(read_number("b.sys.latency") > 0 && last_number("b.sys.latency_max") >= last_number("b.sys.latency"));
    const double timeouts = last_number("a.sys.timeouts");
    set("a.sim.fault", "mute");
    try_read("a.current");
    ck_assert_double_eq(last_number("a.sys.timeouts"), timeouts + 1);
    ck_assert_double_eq(last_number("b.sys.lane.timeouts"), timeouts + 1);
    ck_assert_double_eq(last_number("b.sys.errors"), 0);
    ck_assert_double_eq(last_number("lan.sys.lane.requests"),
                        last_number("a.sys.requests") + last_number("b.sys.requests"));
}
END_TEST

START_TEST(the_queue_depth_shows_waiting_requests)
{
    run("devices = ({ name = 'p'; driver = 'probe'; blocking = true; });", false);
    hwt_write_async(channel("p.hold"), hwt_float(3000), NULL, NULL, NULL, NULL);
    await_log("holding");
    for (int i = 0; i < 3; i++) {
        hwt_read_async(channel("p.count"), &(hwt_request){.timeout = 3000}, NULL, NULL, NULL);
    }
    await_number("p.sys.queue_depth", 3, 0);
    set("p.state", "off");
    ck_assert_double_eq(read_number("p.sys.queue_depth"), 0);
}
END_TEST

TESTS(each_device_has_its_own_level_which_can_change,
      every_write_is_logged_with_its_origin_however_often_and_however_it_ends,
      a_message_that_keeps_coming_is_folded_into_a_count, devices_and_their_lane_count_what_happens,
      the_queue_depth_shows_waiting_requests)
