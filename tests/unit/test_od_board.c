/* The driver of self-describing boards, where the sanitizers see it. The system tests check its values. */
#include "support.h"

#define BOARD(keys)                                                                                                 \
    ON_LAN("{ name = 'link'; driver = 'od-stream'; devices = ({ name = 'b'; driver = 'od-board'; retry = 0.1;" keys \
           "}); }")

static size_t read_all_that_are_valid(void)
{
    size_t count = 0;
    hwt_channel *each = NULL;
    for (size_t i = 0; (each = hwt_tree_channel(tree, i)) != NULL; i++) {
        hwt_sample sample;
        hwt_get(each, &sample);
        if (hwt_channel_describe(each)->role == HWT_ROLE_DRIVER && sample.severity != HWT_INVALID) {
            ck_assert_msg(try_read(hwt_channel_name(each)) == HWT_OK, "%s", last_error.message);
            count++;
        }
        hwt_sample_release(&sample);
    }
    return count;
}

START_TEST(every_channel_is_read_before_and_after_a_new_firmware)
{
    run(BOARD("poll = 0.02; timeout = 10;"), true);
    set("b.heater.running", "true");
    set("b.vacuum.trip.pressure_trip.enabled", "true");
    set("b.vacuum.dac.volume_dac.up", "51");
    ck_assert_double_eq(last_number("b.vacuum.dac.volume_dac"), 20);
    set("b.sim.vacuum.error.gauge_error", "0x200007");
    await_text("b.vacuum.error.gauge_error.log", "Pressure: error 7");
    ck_assert_uint_gt(read_all_that_are_valid(), 120);
    set("b.sim.firmware", "2");
    await_text("b.sys.firmware_version", "1.1.0 build 200");
    await_all_on();
    ck_assert_uint_gt(read_all_that_are_valid(), 120);
    ck_assert_int_eq(try_set("b.vacuum.config.legacy_mode", "1"), HWT_REFUSED);
}
END_TEST

START_TEST(faults_make_all_invalid_and_write_nothing)
{
    run(BOARD("poll = 0; heartbeat = 0.02; timeout = 0.5;"), true);
    for (const char *const *fault = (const char *const[]){"garble", "mute", NULL}; *fault; fault++) {
        set("b.sim.fault", *fault);
        await_severity("b.vacuum.dac.volume_dac", HWT_INVALID);
        set("b.sim.fault", "none");
        await_text("b.vacuum.state", "processing");
        await_number("b.vacuum.dac.volume_dac", 0, 0);
    }
    ck_assert_double_eq(last_number("b.sim.writes"), 0);
}
END_TEST

START_TEST(the_driver_runs_on_another_transport)
{
    run("devices = ({ name = 'other'; driver = 'od_table'; devices = ({ name = 'b'; driver = 'od-board'; }); });",
        false);
    ck_assert_double_eq(read_number("b.generic.status.answer"), 42);
    assert_contains(log_text(), "application 0 lacks the object FirmwareVersion");
}
END_TEST

START_TEST(a_link_has_one_board_and_no_terminator)
{
    assert_refused(BOARD("}, { name = 'c'; driver = 'od-board';"), "the board");
    assert_refused(ON_LAN("{ name = 'link'; driver = 'od-stream'; terminator = { in = 'x'; }; }"), "no 'terminator'");
}
END_TEST

TESTS(every_channel_is_read_before_and_after_a_new_firmware, faults_make_all_invalid_and_write_nothing,
      the_driver_runs_on_another_transport, a_link_has_one_board_and_no_terminator)
