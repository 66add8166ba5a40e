/* The drivers of the three meters, against their models. */
#include "support.h"

#include <math.h>

#define METER(driver, keys) "{ name = 'm'; driver = '" driver "'; " keys " }"
#define DVM METER("hp3458a", "address = 22; poll = 0.02;")
#define ON_GPIB(devices) IN_SLOTS(CONTROLLER(devices))

static const char *const voltmeters[] = {ON_GPIB(DVM), IN_CRATE(CARRIER(CONTROLLER(DVM))),
                                         IN_CRATE_WITH_INTERRUPTS(CARRIER(CONTROLLER(DVM)))};

START_TEST(one_voltmeter_driver_works_behind_each_chain_of_bridges)
{
    run(voltmeters[_i], true);
    set("m.sim.voltage", "-1.23456789");
    ck_assert_double_eq(read_number("m.voltage"), -1.23456789);
    ck_assert_str_eq(read_text("m.range"), "10V");
    set("m.range", "1V");
    ck_assert_str_eq(read_text("m.autorange"), "false");
    ck_assert_int_eq(try_read("m.voltage"), HWT_OK);
    ck_assert_int_eq(last_sample("m.voltage").status, HWT_OVERLOAD);
    set("m.autorange", "true");
    set("m.autozero", "false");
    ck_assert_double_eq(set("m.nplc", "1.5"), 2);
    ck_assert_double_eq(read_number("m.voltage"), -1.23456789);
}
END_TEST

START_TEST(a_long_integration_leaves_the_bus_free_and_yields_to_a_write)
{
    log_level = HWT_LOG_TRACE;
    run(ON_GPIB(DVM ", { name = 'other'; driver = 'hp3458a'; address = 1; poll = 0; }"), true);
    set("m.nplc", "1000");
    clear_log();
    await_log("m: send \"TARM SGL");
    const hwt_time before = last_sample("m.voltage").time;
    read_number("other.voltage");
    ck_assert_int_eq(last_sample("m.voltage").time, before);
    set("m.sim.voltage", "4");
    ck_assert_double_eq(set("m.nplc", "1"), 1);
    ck_assert_double_eq(read_number("m.voltage"), 4);
}
END_TEST

START_TEST(ohms_are_never_shown_as_volts_and_errors_are_told)
{
    run(ON_GPIB(METER("hp3458a", "address = 22; init = ('OHM', 'NONSENSE');")), true);
    assert_contains(reason_of("m.voltage"), "not DC volts");
    set("m.range", "10V");
    ck_assert_str_eq(last_text("m.last_error"), "SYNTAX ERROR");
    read_number("m.voltage");
}
END_TEST

START_TEST(a_voltmeter_that_was_reset_gets_its_init_again)
{
    run(ON_GPIB(METER("hp3458a", "address = 22; poll = 0.02; init = ('NPLC 0.1');")), true);
    set("m.sim.fault", "power_cycle");
    await_log("lost its state");
    await_number("m.nplc", 0.1, 0);
}
END_TEST

START_TEST(a_reset_of_the_driver_is_no_reset_of_the_meter)
{
    run(ON_GPIB(METER("hp3458a", "address = 22; poll = 0; init = ('NPLC 0.1');")), true);
    send_to("m", "RESET");
    ck_assert_uint_eq(count_of(log_text(), "running the init step"), 1);
}
END_TEST

START_TEST(a_muted_carrier_takes_all_below_it)
{
    run(voltmeters[1], true);
    set("carrier.sim.fault", "mute");
    await_state("carrier", "error");
    ck_assert_int_eq(last_sample("m.voltage").severity, HWT_INVALID);
    set("carrier.sim.fault", "none");
    await_severity("m.voltage", HWT_NO_ALARM);
}
END_TEST

static const char *const gaussmeters[] = {
    ON_GPIB(METER("ls450", "address = 4; pause = 0.001;")),
    IN_CRATE(SERIAL_CARD(METER("ls450", "port = 3; pause = 0.001; init = ('UNIT T');"))),
    ON_LAN(METER("ls450", "pause = 0.001;")),
};

START_TEST(one_gaussmeter_driver_gives_tesla_on_any_stream_unit_and_range)
{
    run(gaussmeters[_i], true);
    for (int decade = 0; decade < 5; decade++) {
        const double tesla = -2.5 * pow(10, -decade);
        set("m.sim.field", text_of("%g", tesla));
        ck_assert_double_eq_tol(read_number("m.field"), tesla, 1e-12);
    }
    set("m.range", "lowest");
    set("m.sim.field", "0.004");
    try_read("m.field");
    ck_assert_int_eq(last_sample("m.field").status, HWT_OVERLOAD);
    set("m.coupling", "ac");
    ck_assert_str_eq(text_of("%s %s %s", read_text("m.autorange"), last_text("m.coupling"), last_text("m.probe")),
                     "false ac 3T");
    set("m.zero_probe", "true");
    ck_assert_int_eq(try_read("m.field"), HWT_BUSY);
}
END_TEST

static const char *const teslameters[] = {ON_GPIB(METER("pt2025", "address = 10; pause = 0.001;")),
                                          IN_CRATE(SERIAL_CARD(METER("pt2025", "port = 0; pause = 0.001;")))};

START_TEST(the_nmr_field_is_good_only_when_locked_and_in_tesla)
{
    run(teslameters[_i], true);
    set("m.sim.field", "12.123456");
    set("m.sim.streaming", _i ? "true" : "false");
    await_number("m.field", 12.123456, 0);
    ck_assert_double_eq(set("m.coarse", "1234"), 1234);
    set("m.probe", "C");
    ck_assert_str_eq(last_text("m.sim.command"), "PC");
    set("m.sim.lock", "signal");
    await_text("m.lock", "signal");
    ck_assert_int_eq(last_sample("m.field").status, HWT_NO_LOCK);
    ck_assert_int_eq(last_sample("m.field").severity, HWT_INVALID);
    set("m.sim.lock", "locked");
    set("m.display", "MHz");
    ck_assert_int_eq(last_sample("m.field").severity, HWT_INVALID);
}
END_TEST

static const char *const faulty[][2] = {
    {ON_GPIB(METER("hp3458a", "address = 1; timeout = 0.1; poll = 0.05; retry = 0.1;")), "m.voltage"},
    {ON_GPIB(METER("ls450", "address = 1; timeout = 0.1; poll = 0.05; retry = 0.1; pause = 0;")), "m.field"},
    {ON_GPIB(METER("pt2025", "address = 1; timeout = 0.1; poll = 0.05; retry = 0.1; pause = 0;")), "m.field"},
};

START_TEST(each_fault_makes_a_meter_invalid_and_it_comes_back)
{
    const char *name = faulty[_i][1];
    run(faulty[_i][0], true);
    set("m.sim.delay", "0.15");
    for (int i = 0; i < 3; i++) {
        set("m.sim.fault", (const char *[]){"mute", "garble", "slow"}[i]);
        await_severity(name, HWT_INVALID);
        set(text_of("m.sim%s", name + 1), text_of("0.%d", i + 1));
        set("m.sim.fault", "none");
        await_number(name, 0.1 * (i + 1), 1e-9);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, one_voltmeter_driver_works_behind_each_chain_of_bridges, 0, 3);
    tcase_add_test(tests, a_long_integration_leaves_the_bus_free_and_yields_to_a_write);
    tcase_add_test(tests, ohms_are_never_shown_as_volts_and_errors_are_told);
    tcase_add_test(tests, a_voltmeter_that_was_reset_gets_its_init_again);
    tcase_add_test(tests, a_reset_of_the_driver_is_no_reset_of_the_meter);
    tcase_add_test(tests, a_muted_carrier_takes_all_below_it);
    tcase_add_loop_test(tests, one_gaussmeter_driver_gives_tesla_on_any_stream_unit_and_range, 0, 3);
    tcase_add_loop_test(tests, the_nmr_field_is_good_only_when_locked_and_in_tesla, 0, 2);
    tcase_add_loop_test(tests, each_fault_makes_a_meter_invalid_and_it_comes_back, 0, 3);
}
