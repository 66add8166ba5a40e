/* The drivers of the VME boards, against their models. */
#include "support.h"

#define ADC(keys)                                                                                                  \
    IN_CRATE(                                                                                                      \
        "{ name = 'b'; driver = 'hpe1313a'; poll = 0.01; banks = ({ space = 'A16'; base = 0xC000; size = 0x40; }," \
        "{ space = 'A24'; base = 0x80000; size = 0x40000; });" keys "}")
#define BOARD(driver, keys) "{ name = 'b'; driver = '" driver "';" BANK(A16, 0x4000, 0x100) keys "}"

START_TEST(the_adc_reads_each_channel_and_flags_overload)
{
    run(ADC(""), true);
    const double first = read_number("b.ch0");
    while (read_number("b.ch0") == first) {
        await_fresh_sample("b.ch0");
    }
    for (int i = 0; i < 64; i++) {
        set(text_of("b.sim.ch%d", i), text_of("%g", i * 0.375 - 12));
    }
    for (int i = 0; i < 64; i++) {
        ck_assert_double_eq(read_number(text_of("b.ch%d", i)), i * 0.375 - 12);
    }
    set("b.sim.ch5", "17");
    await_severity("b.ch5", HWT_INVALID);
    ck_assert_int_eq(last_sample("b.ch5").status, HWT_OVERLOAD);
    run(ADC("sim = { half_fitted = true; };"), true);
    ck_assert_str_eq(reason_of("b.ch32"), "this board has 32 channels");
}
END_TEST

START_TEST(after_a_power_cut_the_adc_needs_init_to_scan)
{
    run(ADC(""), true);
    set("b.sim.fault", "power_cycle");
    await_log("lost its state");
    await_state("b", "on");
    assert_contains(reason_of("b.ch0"), "not scanning");
    run(ADC("init = ({ at = 8; value = 0; });"), true);
    set("b.sim.fault", "power_cycle");
    await_log("lost its state");
    await_severity("b.ch0", HWT_NO_ALARM);
}
END_TEST

START_TEST(the_inputs_appear_as_bits_and_words)
{
    run(IN_CRATE(BOARD("vmic1182", "")), true);
    for (int i = 0; i < 64; i++) {
        set(text_of("b.sim.word%d", i / 16), text_of("%d", 1 << i % 16));
        ck_assert_double_eq(read_number(text_of("b.word%d", i / 16)), 1 << i % 16);
        ck_assert_str_eq(last_text(text_of("b.ch%d", i)), "true");
        ck_assert_str_eq(last_text(text_of("b.ch%d", i ^ 1)), "false");
    }
}
END_TEST

START_TEST(with_interrupts_an_input_follows_with_no_polling)
{
    run(IN_CRATE_WITH_INTERRUPTS(BOARD("vmic1182", "poll = 0;")), true);
    for (int i = 0; i < 6; i++) {
        set("b.sim.ch40", i % 2 ? "false" : "true");
        await_text("b.ch40", i % 2 ? "false" : "true");
    }
}
END_TEST

START_TEST(relays_are_read_back_at_open_and_switch_one_by_one)
{
    run(IN_CRATE(BOARD("vmic2210", "sim = { closed = 0x500000003; };")), true);
    ck_assert_str_eq(text_of("%s %s %s", last_text("b.word0"), last_text("b.word1"), last_text("b.sim.writes")),
                     "3 5 0");
    set("b.ch31", "true");
    set("b.ch32", "false");
    ck_assert_str_eq(text_of("%s %s", last_text("b.sim.word0"), last_text("b.sim.word1")), "2147483651 4");
    set("b.output_enable", "false");
    ck_assert_int_eq(last_sample("b.ch31").severity, HWT_MAJOR);
    ck_assert_str_eq(last_text("b.sim.ch31"), "false");
}
END_TEST

START_TEST(a_relay_that_does_not_close_fails_the_write)
{
    run(IN_CRATE(BOARD("vmic2210", "sim = { stuck_open = 2; };")), true);
    ck_assert_int_eq(try_set("b.ch1", "true"), HWT_UNKNOWN_OUTCOME);
    await_text("b.ch1", "false");
}
END_TEST

START_TEST(on_real_hardware_an_inferred_output_needs_consent)
{
    assert_contains(try_load(IN_CRATE(BOARD("vmic2210", "")), false), "allow_inferred");
    ck_assert_int_eq(try_set("b.ch32", "true"), HWT_REFUSED);
    ck_assert_int_eq(try_set("b.ch31", "true"), HWT_OFFLINE);
    ck_assert_str_eq(try_load(IN_CRATE(BOARD("vmic4140", "allow_inferred = true;")), false), "");
    ck_assert_int_eq(try_set("b.ch0", "1"), HWT_OFFLINE);
}
END_TEST

static const struct {
    const char *config;
    double least, step;
    const char *trace; /* of writing the least value to channel 7 */
} converters[] = {
    {IN_CRATE(BOARD("vmic4116", "")), -10, 20.0 / 65536, "at 0xE: 0000"},
    {IN_CRATE(BOARD("vmic4116", "coding = 'twos_complement'; delayed_update = true;")), -10, 20.0 / 65536,
     "at 0xE: 8000"},
    {IN_CRATE(BOARD("vmic4140", "")), -10, 20.0 / 4096, "at 0x4E: 0000"},
    {IN_CRATE(BOARD("vmic4140", "range = { min = -5; max = 5; }; coding = 'twos_complement';")), -5, 10.0 / 4096,
     "at 0x4E: 0800"},
};

START_TEST(a_dac_sets_the_nearest_step_and_forgets_it_after_a_power_cut)
{
    const double least = converters[_i].least;
    const double step = converters[_i].step;
    log_level = HWT_LOG_TRACE;
    run(converters[_i].config, true);
    ck_assert_int_eq(last_sample("b.ch7").severity, HWT_INVALID);
    for (int i = 0; i <= 50; i++) {
        const double wanted = least + (-2 * least - step) * i / 50;
        const double got = set("b.ch7", text_of("%.17g", wanted));
        ck_assert_double_eq_tol(got, wanted, step * 0.5001);
        ck_assert_double_eq(last_number("b.sim.ch7"), got);
    }
    assert_contains(log_text(), converters[_i].trace);
    ck_assert_int_eq(try_set("b.ch7", text_of("%g", -least)), HWT_OUT_OF_RANGE);
    const double writes = last_number("b.sim.writes");
    set("b.sim.fault", "power_cycle");
    await_severity("b.ch7", HWT_INVALID);
    await_state("b", "on");
    ck_assert_int_eq(last_sample("b.ch7").severity, HWT_INVALID);
    ck_assert_double_eq(last_number("b.sim.writes"), writes);
}
END_TEST

static const char *const boards[][2] = {
    {ADC(""), "b.ch0"},
    {IN_CRATE(BOARD("vmic1182", "")), "b.ch0"},
    {IN_CRATE(BOARD("vmic2210", "")), "b.ch0"},
    {IN_CRATE(BOARD("vmic4140", "")), "b.control"},
    {IN_CRATE(BOARD("vmic4116", "")), "b.output_enable"},
};

START_TEST(a_mute_or_garbled_board_gives_no_good_value_and_comes_back)
{
    run(boards[_i / 2][0], true);
    set("b.sim.fault", _i % 2 ? "mute" : "garble");
    ck_assert_int_ne(try_read(boards[_i / 2][1]), HWT_OK);
    ck_assert_int_eq(last_sample(boards[_i / 2][1]).severity, HWT_INVALID);
    set("b.sim.fault", "none");
    await_severity(boards[_i / 2][1], HWT_NO_ALARM);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_adc_reads_each_channel_and_flags_overload);
    tcase_add_test(tests, after_a_power_cut_the_adc_needs_init_to_scan);
    tcase_add_test(tests, the_inputs_appear_as_bits_and_words);
    tcase_add_test(tests, with_interrupts_an_input_follows_with_no_polling);
    tcase_add_test(tests, relays_are_read_back_at_open_and_switch_one_by_one);
    tcase_add_test(tests, a_relay_that_does_not_close_fails_the_write);
    tcase_add_test(tests, on_real_hardware_an_inferred_output_needs_consent);
    tcase_add_loop_test(tests, a_dac_sets_the_nearest_step_and_forgets_it_after_a_power_cut, 0, 4);
    tcase_add_loop_test(tests, a_mute_or_garbled_board_gives_no_good_value_and_comes_back, 0, 10);
}
