/* The demonstration digitiser and camera against their models. The arithmetic is tested against SciPy, elsewhere. */
#include "support.h"

#include <math.h>

#define ON_CARD(keys, devices) \
    "devices = ({ name = 'card'; driver = 'mmio'; path = 'none';" keys "devices = (" devices "); });"
#define DAQ(keys) \
    "{ name = 'daq'; driver = 'demo-daq'; banks = ({ base = 0; size = 0x80000; }); sim = { loopback = true; };" keys "}"
#define CAMERA "{ name = 'camera'; driver = 'demo-camera'; banks = ({ base = 0; size = 0x70000; }); }"

static void assert_alarm(const char *name, hwt_severity severity, hwt_status status)
{
    hwt_sample sample = last_sample(name);
    ck_assert_msg(sample.severity == severity && sample.status == status, "%s is %s, %s", name,
                  hwt_severity_name(sample.severity), hwt_status_name(sample.status));
    hwt_sample_release(&sample);
}

struct element {
    const char *name;
    size_t index;
    double value, tolerance;
};

static bool has_element(void *context)
{
    const struct element *wanted = context;
    hwt_sample sample = last_sample(wanted->name);
    const bool has = sample.severity == HWT_NO_ALARM && wanted->index < sample.value.a->count &&
                     fabs(hwt_array_get(sample.value.a, wanted->index).f - wanted->value) <= wanted->tolerance;
    hwt_sample_release(&sample);
    return has;
}

static void await_element(const char *name, size_t index, double value, double tolerance)
{
    await_true(has_element, &(struct element){name, index, value, tolerance});
}

START_TEST(unsupported_values_become_the_nearest_smaller_ones)
{
    static const struct {
        const char *name, *asked;
        double set;
    } cases[] = {
        {"daq.ai.ch0.gain", "4.9", 2},         {"daq.ai.ch0.gain", "1000", 10},
        {"daq.ai.ch0.offset", "0.299", 0.29},  {"daq.ai.ch0.offset", "-0.291", -0.3},
        {"daq.ao.ch1.gain", "0.7", 0.5},       {"daq.ai.ch2.clock_frequency", "99999", 1e6 / 11},
        {"daq.clock_frequency", "3e5", 2.5e5}, {"daq.ai.ch0.clock_multiplier", "2", 1},
    };
    run(ON_CARD("", DAQ("")), true);
    ck_assert_double_eq_tol(set(cases[_i].name, cases[_i].asked), cases[_i].set, 1e-9);
    assert_alarm(cases[_i].name, HWT_MINOR, HWT_ADJUSTED);
    ck_assert_double_eq_tol(read_number(cases[_i].name), cases[_i].set, 1e-9);
    assert_alarm(cases[_i].name, HWT_MINOR, HWT_ADJUSTED);
    set(cases[_i].name, text_of("%.17g", cases[_i].set));
    assert_alarm(cases[_i].name, HWT_NO_ALARM, HWT_OK);
}
END_TEST

START_TEST(the_clock_is_the_groups_and_follows_its_source)
{
    run(ON_CARD("", DAQ("")), true);
    set("daq.ai.ch0.clock_source", "ext2");
    ck_assert_str_eq(last_text("daq.ai.ch0.clock_source"), "int");
    assert_alarm("daq.ai.ch0.clock_source", HWT_MINOR, HWT_ADJUSTED);
    set("daq.ai.ch0.clock_source", "tcn");
    ck_assert_str_eq(last_text("daq.ai.ch3.clock_source"), "tcn");
    ck_assert_double_eq(set("daq.ai.ch0.clock_frequency", "1000"), 1e5);
    assert_alarm("daq.ai.ch0.clock_frequency", HWT_MINOR, HWT_ADJUSTED);
    set("daq.ai.ch3.trigger", "now");
    ck_assert_double_eq(set("daq.ai.ch0.clock_multiplier", "0.3"), 0.25);
    await_number("daq.ai.ch3.buffer_rate", 25000, 0);
}
END_TEST

START_TEST(an_input_shows_the_voltage_at_its_terminal_whatever_its_gain)
{
    run(ON_CARD("", DAQ("")), true);
    set("daq.sim.ai.ch2", "1.5");
    send_to("daq.ai.ch2", "START");
    await_element("daq.ai.ch2.buffer", 999, 1.5, 2e-4);
    set("daq.ai.ch2.gain", "10");
    assert_alarm("daq.ai.ch2.value", HWT_INVALID, HWT_OVERLOAD);
    await_severity("daq.ai.ch2.buffer", HWT_MAJOR);
    set("daq.ai.ch2.offset", "1");
    await_element("daq.ai.ch2.buffer", 0, 1.5, 2e-5);
    ck_assert_double_eq(last_number("daq.ai.ch2.bandwidth"), 40000);
    set("daq.ai.ch2.ground", "true");
    set("daq.ai.ch2.offset", "0");
    ck_assert_double_eq(read_number("daq.ai.ch2.value"), 0);
    assert_alarm("daq.ai.ch2.quality", HWT_INVALID, HWT_UNSUPPORTED);
}
END_TEST

START_TEST(gain_and_offset_cannot_take_an_output_past_its_limits)
{
    run(ON_CARD("", DAQ("channels = ({ name = 'ao.ch0.value'; max = 3; });")), true);
    set("daq.ao.ch0.gain", "0.5");
    set("daq.ao.ch0.value", "2.5");
    ck_assert_int_eq(try_set("daq.ao.ch0.gain", "1"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(try_set("daq.ao.ch0.offset", "1"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(try_set("daq.ao.ch0.value", "-6"), HWT_OUT_OF_RANGE);
    ck_assert_double_eq(last_number("daq.sim.ao.ch0"), 2.5);
    set("daq.ao.ch0.offset", "-1");
    ck_assert_double_eq(last_number("daq.sim.ao.ch0"), 1.5);
    ck_assert_double_eq_tol(last_number("daq.ao.ch0.value"), 1.5, 1e-9);
}
END_TEST

START_TEST(a_pin_drives_only_while_it_is_an_output)
{
    run(ON_CARD("", DAQ("")), true);
    set("daq.dio.ch1.output", "true");
    set("daq.sim.dio.ch2.applied", "true");
    ck_assert_str_eq(read_text("daq.dio.ch1.value"), "false");
    ck_assert_str_eq(read_text("daq.dio.ch2.value"), "true");
    set("daq.dio.ch1.direction", "out");
    set("daq.dio.ch2.direction", "out");
    ck_assert_str_eq(last_text("daq.sim.dio.ch1.level"), "true");
    ck_assert_str_eq(read_text("daq.dio.ch2.value"), "false");
}
END_TEST

static void play_a_sine(void)
{
    set("daq.clock_frequency", "10000");
    set("daq.ao.ch0.signal_type", "sine");
    set("daq.ao.ch0.signal_frequency", "500");
    set("daq.ao.ch0.signal_amplitude", "2");
    set("daq.ao.ch0.trigger", "now");
    await_element("daq.ai.ch0.fft", 10, 2, 1e-3);
}

#define ANALYSING \
    "groups = ({ name = 'ai.ch0'; enabled = true; }); init = ({ channel = 'ai.ch0.fft_size'; value = 200; });"

START_TEST(a_sine_goes_round_with_and_without_interrupts)
{
    run(_i ? ON_CARD("", DAQ(ANALYSING "poll = 0;")) : ON_CARD("interrupts = false;", DAQ(ANALYSING "poll = 0;")),
        true);
    ck_assert_double_eq(last_number("daq.sim.writes"), 0);
    play_a_sine();
    set("daq.ao.ch0.value", "1");
    await_element("daq.ai.ch0.fft", 0, 1, 1e-3);
    ck_assert_str_eq(last_text("daq.ao.ch0.state"), "on");
}
END_TEST

START_TEST(after_a_fault_the_inputs_resume_and_the_outputs_do_not)
{
    static const char *const faults[] = {"mute", "garble", "power_cycle"};
    run(ON_CARD("", DAQ(ANALYSING)), true);
    play_a_sine();
    clear_log();
    set("daq.sim.fault", faults[_i]);
    await_log("daq: error");
    if (_i < 2) {
        await_severity("daq.ai.ch0.fft", HWT_INVALID);
        assert_alarm("daq.ai.ch0.buffer", HWT_INVALID, HWT_OFFLINE);
    }
    const double writes = last_number("daq.sim.writes");
    set("daq.sim.fault", "none");
    await_text("daq.ai.ch0.state", "processing");
    await_element("daq.ai.ch0.fft", 10, 0, 1e-6);
    ck_assert_str_eq(last_text("daq.ao.ch0.state"), "on");
    ck_assert_double_eq(last_number("daq.sim.writes"), writes);
    ck_assert_double_eq(last_number("daq.ai.ch0.clock_frequency"), _i < 2 ? 1e4 : 1e5);
}
END_TEST

START_TEST(subscribers_share_a_block_and_a_dropped_one_is_counted_and_flagged)
{
    enum { POOL = 16 };
    hwt_event held[POOL];
    run(ON_CARD("", DAQ("")), true);
    hwt_consumer *consumers[] = {hwt_consumer_create(tree, NULL), hwt_consumer_create(tree, NULL)};
    for (size_t i = 0; i < 2; i++) {
        hwt_subscribe(consumers[i], channel("daq.ai.ch0.buffer"), 100, NULL);
        ck_assert(hwt_consumer_next(consumers[i], held));
    }
    set("daq.ai.ch0.trigger", "now");
    await_reason("daq.ai.ch0.buffer", "all are in use");
    for (size_t i = 0; i < POOL; i++) {
        hwt_event same;
        ck_assert(hwt_consumer_next(consumers[0], &held[i]) && hwt_consumer_next(consumers[1], &same));
        ck_assert_ptr_eq(held[i].sample.value.a->data, same.sample.value.a->data);
        ck_assert_uint_eq(same.sample.value.a->number, i + 1);
        hwt_sample_release(&same.sample);
    }
    hwt_consumer_destroy(consumers[1]);
    for (size_t i = 0; i < POOL; i++) {
        hwt_sample_release(&held[i].sample);
    }
    await_severity("daq.ai.ch0.buffer", HWT_NO_ALARM);
    while (hwt_consumer_next(consumers[0], held) && held->sample.severity == HWT_INVALID) {
        hwt_sample_release(&held->sample);
    }
    ck_assert_int_eq(held->sample.status, HWT_DATA_LOST);
    ck_assert_uint_gt(held->sample.value.a->number, POOL + 1);
    ck_assert_double_ge(last_number("daq.ai.ch0.lost"), (double)held->sample.value.a->number - POOL - 1);
    ck_assert_double_gt(read_number("daq.sys.dropped"), 0);
    hwt_sample_release(&held->sample);
}
END_TEST

START_TEST(the_camera_sees_the_spot_where_it_is)
{
    run(_i ? ON_CARD("", CAMERA) : ON_CARD("interrupts = false;", CAMERA), true);
    set("camera.sim.x", "75");
    set("camera.sim.y", "40");
    set("camera.sim.size", "3");
    set("camera.image.ch0.image_type", "grayscale");
    set("camera.image.ch0.trigger_repeat", "1");
    set("camera.image.ch0.trigger", "now");
    await_text("camera.image.ch0.state", "on");
    hwt_sample sample = last_sample("camera.image.ch0.buffer");
    const uint16_t *pixels = sample.value.a->data;
    size_t brightest = 0;
    for (size_t i = 0; i < sample.value.a->count; i++) {
        brightest = pixels[i] > pixels[brightest] ? i : brightest;
    }
    ck_assert_uint_eq(sample.value.a->shape[1], 256);
    ck_assert_uint_eq(brightest, 40 * 256 + 75);
    /* The greens of a Bayer cell count half each. */
    ck_assert_double_eq_tol(pixels[brightest], 4095 * (0.299 * 0.87 + 0.587 * 0.65 + 0.114 * 0.37), 1.5);
    hwt_sample_release(&sample);
}
END_TEST

START_TEST(check_finds_what_an_init_could_never_set)
{
    const char *findings =
        try_load(ON_CARD("", DAQ("init = (\n"
                                 "{ channel = 'ai.ch0.trigger_channel'; value = 'daq.dio.ch0.valeu rising'; },\n"
                                 "{ channel = 'ai.ch0.filter'; value = (1, 2, 1, 1, -2); },\n"
                                 "{ channel = 'ai.ch0.gain'; value = 0.5; },\n"
                                 "{ channel = 'ai.ch0.differential'; value = true; });")),
                 false);
    assert_contains(findings, "test.cfg:2: daq.ai.ch0.trigger_channel: no channel is named");
    assert_contains(findings, "test.cfg:3: daq.ai.ch0.filter: the filter is unstable");
    assert_contains(findings, "test.cfg:4: daq.ai.ch0.gain: the hardware supports neither");
    assert_contains(findings, "test.cfg:5: daq.ai.ch0.differential: the device does not have it");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, unsupported_values_become_the_nearest_smaller_ones, 0, 8);
    tcase_add_test(tests, the_clock_is_the_groups_and_follows_its_source);
    tcase_add_test(tests, an_input_shows_the_voltage_at_its_terminal_whatever_its_gain);
    tcase_add_test(tests, gain_and_offset_cannot_take_an_output_past_its_limits);
    tcase_add_test(tests, a_pin_drives_only_while_it_is_an_output);
    tcase_add_loop_test(tests, a_sine_goes_round_with_and_without_interrupts, 0, 2);
    tcase_add_loop_test(tests, after_a_fault_the_inputs_resume_and_the_outputs_do_not, 0, 3);
    tcase_add_test(tests, subscribers_share_a_block_and_a_dropped_one_is_counted_and_flagged);
    tcase_add_loop_test(tests, the_camera_sees_the_spot_where_it_is, 0, 2);
    tcase_add_test(tests, check_finds_what_an_init_could_never_set);
}
