/* What `init`, `restore` and `safe` do to lines and time events. */
#include "support.h"

#define ON_CARD(name, size, keys)                                                                          \
    "devices = ({ name = 'card'; driver = 'mmio'; path = 'none'; devices = ({ name = 'd'; driver = '" name \
    "'; banks = ({ base = 0; size = " #size "; });" keys "}); });"
#define DAQ(keys) ON_CARD("demo-daq", 0x80000, keys)

static void cut_power(void)
{
    clear_log();
    set("d.sim.fault", "power_cycle");
    await_log("d: error");
    await_state("d", "on");
}

START_TEST(the_level_is_restored_whatever_gain_and_offset_led_to_it)
{
    run(DAQ("restore = true;"), true);
    set("d.ao.ch0.gain", "0.25");
    set("d.ao.ch0.value", "2");
    set("d.ao.ch0.gain", "0.5");
    set("d.ao.ch0.offset", "-1");
    ck_assert_double_eq_tol(last_number("d.sim.ao.ch0"), 3, 1e-3);
    const double writes = last_number("d.sim.writes");
    cut_power();
    ck_assert_double_eq_tol(last_number("d.sim.ao.ch0"), 3, 1e-3);
    /* One stop and one value: it passed through no other level. */
    ck_assert_double_eq(last_number("d.sim.writes"), writes + 2);
}
END_TEST

START_TEST(a_level_that_a_signal_has_replaced_is_not_restored)
{
    run(DAQ("restore = true;"), true);
    set("d.ao.ch0.value", "5");
    set("d.ao.ch0.signal_type", "sine");
    set("d.ao.ch0.trigger", "now");
    await_number("d.sim.ao.ch0", 0, 0);
    cut_power();
    ck_assert_double_eq(last_number("d.sim.ao.ch0"), 0);
}
END_TEST

START_TEST(a_restore_neither_undoes_a_reset_nor_makes_a_pin_drive)
{
    run(DAQ("restore = true;"), true);
    set("d.ao.ch0.signal_amplitude", "5");
    send_to("d.ao.ch0", "RESET");
    set("d.dio.ch0.direction", "out");
    set("d.dio.ch0.output", "true");
    cut_power();
    ck_assert_double_eq(last_number("d.ao.ch0.signal_amplitude"), 0);
    ck_assert_str_eq(last_text("d.dio.ch0.direction"), "false");
    ck_assert_str_eq(last_text("d.dio.ch0.output"), "true");
}
END_TEST

START_TEST(gain_cannot_put_the_safe_value_out_of_reach)
{
    run(DAQ("channels = ({ name = 'ao.ch0.value'; safe = 4; }, { name = 'ao.ch1.value'; access = 'r'; });"), true);
    set("d.ao.ch0.gain", "0.5");
    ck_assert_int_eq(try_set("d.ao.ch0.gain", "0.25"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(try_set("d.ao.ch1.offset", "1"), HWT_REFUSED);
    set("d.state", "off");
    await_number("d.sim.ao.ch0", 4, 1e-3);
}
END_TEST

START_TEST(an_offset_stops_what_may_still_be_queued)
{
    run(DAQ("channels = ({ name = 'ao.ch0.value'; min = -1; max = 3; });"), true);
    set("d.ao.ch0.signal_type", "sine");
    set("d.ao.ch0.trigger", "now");
    set("d.state", "off");
    set("d.state", "on");
    await_state("d.ao.ch0", "on");
    const double writes = last_number("d.sim.writes");
    set("d.ao.ch0.offset", "0");
    ck_assert_int_eq(try_set("d.ao.ch0.offset", "-2"), HWT_OUT_OF_RANGE);
    ck_assert_double_eq(last_number("d.sim.writes"), writes);
    /* One stop, as a queued sample plus the offset might pass the limit; and the offset. */
    set("d.ao.ch0.offset", "2");
    ck_assert_double_eq(last_number("d.sim.writes"), writes + 2);
    set("d.ao.ch0.offset", "1");
    ck_assert_double_eq(last_number("d.sim.writes"), writes + 3);
}
END_TEST

START_TEST(init_runs_again_though_emulation_was_switched_off)
{
    run(DAQ("init = ({ channel = 'ai.ch0.fft_size'; value = 200; });"), true);
    set("d.emulation", "false");
    cut_power();
    ck_assert_double_eq(read_number("d.ai.ch0.fft_size"), 200);
    ck_assert_str_eq(last_text("d.emulation"), "true");
}
END_TEST

START_TEST(init_runs_again_though_the_crop_was_moved)
{
    run(ON_CARD("demo-camera", 0x70000, "init = ({ channel = 'image.ch0.width'; value = 200; });"), true);
    set("d.image.ch0.width", "100");
    set("d.image.ch0.origin_x", "100");
    cut_power();
    ck_assert_double_eq(last_number("d.image.ch0.width"), 200);
    ck_assert_double_eq(last_number("d.image.ch0.origin_x"), 0);
}
END_TEST

START_TEST(init_leaves_alone_an_event_that_the_board_still_holds)
{
    run(ON_CARD("demo-timing", 0x1000,
                "assume_state_lost = true; events = ({ name = 'step'; terminal = 'out0'; });"
                "init = ({ channel = 'step.delay'; value = 1000; });"),
        true);
    set("d.step.delay", "2000");
    set("d.step.enabled", "true");
    set("d.sim.fault", "mute");
    await_state("d", "error");
    set("d.sim.fault", "none");
    await_state("d", "on");
    ck_assert_str_eq(last_text("d.step.enabled"), "true");
    ck_assert_double_eq(last_number("d.step.delay"), 2000);
    ck_assert_double_eq(last_number("d.sim.writes"), 1);
}
END_TEST

START_TEST(a_shared_clock_voids_the_buffers_of_the_other_lines)
{
    run(DAQ(""), true);
    set("d.ai.ch1.buffer_size", "65536");
    set("d.ai.ch1.trigger", "now");
    await_severity("d.ai.ch1.buffer", HWT_NO_ALARM);
    set("d.ai.ch0.clock_frequency", "100");
    assert_contains(reason_of("d.ai.ch1.buffer"), "a setting has changed");
}
END_TEST

TESTS(the_level_is_restored_whatever_gain_and_offset_led_to_it, a_level_that_a_signal_has_replaced_is_not_restored,
      a_restore_neither_undoes_a_reset_nor_makes_a_pin_drive, gain_cannot_put_the_safe_value_out_of_reach,
      an_offset_stops_what_may_still_be_queued, init_runs_again_though_emulation_was_switched_off,
      init_runs_again_though_the_crop_was_moved, init_leaves_alone_an_event_that_the_board_still_holds,
      a_shared_clock_voids_the_buffers_of_the_other_lines)
