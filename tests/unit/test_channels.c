/* Reading, writing, scaling, alarms and bit fields. */
#include "support.h"

#include <math.h>
#include <pthread.h>

#define PROBE(keys) "devices = ({ name = 'p'; driver = 'probe'; " keys " });"

START_TEST(a_write_gives_the_value_really_set_and_a_bad_one_never_reaches_the_driver)
{
    run(PROBE(""), false);
    ck_assert_double_eq(set("p.level", "1.3"), 1.25);
    clear_log();
    ck_assert_int_eq(try_set("p.level", "10.001"), HWT_OUT_OF_RANGE);
    ck_assert_str_eq(last_error.message, "p.level: 10.001 is out of range: the upper limit is 10 V");
    ck_assert_int_eq(hwt_write(channel("p.level"), hwt_float(NAN), NULL, NULL, NULL), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(hwt_write(channel("p.level"), hwt_bool(true), NULL, NULL, NULL), HWT_BAD_TYPE);
    ck_assert_int_eq(try_set("p.count", "1"), HWT_READ_ONLY);
    ck_assert_uint_eq(count_of(log_text(), "level <-"), 0);
}
END_TEST

START_TEST(limits_and_values_are_in_scaled_units)
{
    run(PROBE("channels = ({ name = 'level'; alias = 'amps'; unit = 'A'; scale = -100; offset = 50; max = 500; });"),
        false);
    ck_assert_ptr_eq(channel("amps"), channel("p.level"));
    ck_assert_double_eq(last_number("amps"), 50);
    ck_assert_double_eq(set("amps", "-950"), -950);
    assert_contains(log_text(), "level <- 10");
    ck_assert_int_eq(try_set("amps", "-951"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(try_set("amps", "501"), HWT_OUT_OF_RANGE);
}
END_TEST

START_TEST(alarms_have_hysteresis)
{
    static const struct {
        const char *value;
        hwt_status status;
    } steps[] = {{"4.75", HWT_OK}, {"5", HWT_HIGH},   {"4.25", HWT_HIGH}, {"3.75", HWT_OK},
                 {"4.5", HWT_OK},  {"8", HWT_HIHI},   {"7", HWT_HIHI},    {"6.75", HWT_HIGH},
                 {"-8", HWT_LOLO}, {"-4.5", HWT_LOW}, {"0", HWT_OK}};
    run(PROBE(
            "channels = ({ name = 'level'; alarm = { lolo = -8; low = -5; high = 5; hihi = 8; hysteresis = 1; }; });"),
        false);
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        set("p.level", steps[i].value);
        const hwt_status status = steps[i].status;
        ck_assert_int_eq(last_sample("p.level").status, status);
        ck_assert_int_eq(last_sample("p.level").severity, !status                                    ? HWT_NO_ALARM
                                                          : status == HWT_HIHI || status == HWT_LOLO ? HWT_MAJOR
                                                                                                     : HWT_MINOR);
    }
}
END_TEST

START_TEST(fields_and_masks_change_only_their_bits)
{
    hwt_sample sample;
    run(PROBE(""), false);
    set("p.word", "0xF00F");
    set("p.bit5", "true");
    ck_assert_double_eq(set("p.gain", "-2"), -2);
    ck_assert_int_eq(try_set("p.gain", "8"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(hwt_write(channel("p.word"), hwt_uint(0), &(hwt_request){.mask = 3}, &sample, NULL), HWT_OK);
    ck_assert_uint_eq(sample.value.u, 0xFE2C);
    ck_assert_str_eq(last_text("p.bit0"), "false");
}
END_TEST

START_TEST(an_output_that_cannot_be_read_is_invalid_and_refuses_masks_until_written)
{
    run(PROBE(""), false);
    ck_assert_int_eq(last_sample("p.blind").severity, HWT_INVALID);
    ck_assert_int_eq(try_set("p.blind_bit", "true"), HWT_REFUSED);
    set("p.blind", "0x80");
    set("p.blind_bit", "true");
    assert_contains(log_text(), "blind <- 130");
}
END_TEST

static void *toggle_bit(void *bit)
{
    for (int i = 0; i <= 200; i++) {
        hwt_write(bit, hwt_bool(i % 2 == 0), NULL, NULL, NULL);
    }
    return NULL;
}

START_TEST(writers_of_different_bits_do_not_undo_each_other)
{
    pthread_t threads[8];
    run(PROBE("poll = 0.001;"), false);
    for (int i = 0; i < 8; i++) {
        pthread_create(&threads[i], NULL, toggle_bit, channel(text_of("p.bit%d", i)));
    }
    for (int i = 0; i < 8; i++) {
        pthread_join(threads[i], NULL);
    }
    ck_assert_double_eq(read_number("p.word"), 0xFF);
}
END_TEST

START_TEST(a_scan_has_one_time)
{
    run(PROBE(""), false);
    const double scans = read_number("p.a");
    ck_assert_double_eq(last_number("p.b"), -scans);
    ck_assert_int_eq(last_sample("p.a").time, last_sample("p.b").time);
}
END_TEST

START_TEST(a_channel_keeps_its_own_poll_period)
{
    run(PROBE("channels = ({ name = 'count'; poll = 0.001; });"), false);
    for (int i = 0; i < 5; i++) {
        await_fresh_sample("p.count");
    }
    ck_assert_int_eq(last_sample("p.a").status, HWT_UNDEFINED);
}
END_TEST

START_TEST(arrays_are_shared_and_stay_whole_while_held)
{
    int16_t data[] = {1, 2, 3, 4};
    hwt_array array = {.data = data, .count = 4, .element = HWT_INT16, .rank = 2, .shape = {2, 2}};
    run("devices = ({ name = 's'; driver = 'soft'; channels = ({ name = 'w'; type = 'array'; element = 'int16'; length "
        "= 4; }); });",
        false);
    ck_assert_int_eq(hwt_write(channel("s.w"), hwt_array_value(&array), NULL, NULL, NULL), HWT_OK);
    hwt_sample first = last_sample("s.w");
    hwt_sample second = last_sample("s.w");
    data[3] = 9;
    ck_assert_int_eq(hwt_write(channel("s.w"), hwt_array_value(&array), NULL, NULL, NULL), HWT_OK);
    ck_assert_ptr_eq(first.value.a, second.value.a);
    ck_assert_int_eq(hwt_array_get(first.value.a, 3).i, 4);
    ck_assert_uint_eq(first.value.a->rank, 2);
    hwt_sample_release(&first);
    hwt_sample_release(&second);
}
END_TEST

START_TEST(globs_cross_dots_and_match_aliases)
{
    load(PROBE("channels = ({ name = 'level'; alias = 'amps'; });"), false);
    ck_assert(hwt_channel_matches(channel("p.sys.model"), "*model"));
    ck_assert(hwt_channel_matches(channel("p.level"), "am?s"));
    ck_assert(!hwt_channel_matches(channel("p.level"), "p.lev"));
}
END_TEST

TESTS(a_write_gives_the_value_really_set_and_a_bad_one_never_reaches_the_driver, limits_and_values_are_in_scaled_units,
      alarms_have_hysteresis, fields_and_masks_change_only_their_bits,
      an_output_that_cannot_be_read_is_invalid_and_refuses_masks_until_written,
      writers_of_different_bits_do_not_undo_each_other, a_scan_has_one_time, a_channel_keeps_its_own_poll_period,
      arrays_are_shared_and_stay_whole_while_held, globs_cross_dots_and_match_aliases)
