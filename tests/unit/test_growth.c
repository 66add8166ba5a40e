/* Channels and groups that a device brings after the load. */
#include "support.h"

#include <hwtree/adapter.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#define DEVICE(keys) "{ name = 'b'; driver = 'growing'; poll = 0; retry = 0.02; " keys " }"
#define BOARD(keys) "state_file = 'state'; devices = (" DEVICE(keys) ");"
#define LEVEL(keys) BOARD("channels = ({ name = 'level'; " keys " });")

static void run_with(const char *config, const char *has)
{
    write_file("has", has);
    run(config, false);
}

static void change_to(const char *has)
{
    write_file("has", has);
    assert_contains(send_to("b", "LOOK"), "ok");
}

static const char *writes(void)
{
    return logged_between("<", ">");
}

static void assert_gone(const char *name, const char *reason)
{
    send_to("b", "PUBLISH");
    hwt_sample sample;
    ck_assert_int_eq(hwt_read(channel(name), NULL, &sample, NULL), HWT_OK);
    ck_assert_int_eq(sample.severity, HWT_INVALID);
    ck_assert_int_eq(sample.status, HWT_NOT_FOUND);
    assert_contains(reason_of(name), reason);
    ck_assert_int_ne(try_set(name, "1"), HWT_OK);
}

static void cut_the_power(void)
{
    remove("has");
    send_to("b", "LOOK");
    await_state("b", "error");
}

START_TEST(channels_come_at_open_and_later_and_are_read_but_not_written)
{
    run_with(BOARD("restore = true;"), "level output unit=V max=5");
    ck_assert_str_eq(hwt_channel_describe(channel("b.level"))->unit, "V");
    ck_assert_int_eq(last_sample("b.level").severity, HWT_NO_ALARM);
    ck_assert_int_eq(try_set("b.level", "6"), HWT_OUT_OF_RANGE);
    change_to("level output unit=V max=5\nmore.level output");
    await_number("b.more.level", 1, 0);
    ck_assert_double_eq(last_number("b.sys.channels"), 3);
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(a_late_channel_is_polled_at_its_own_period)
{
    run_with(LEVEL("poll = 0.01;"), "");
    await_log("no such channel so far");
    change_to("level input");
    await_number("b.level", 1, 0);
    await_fresh_sample("b.level");
    await_fresh_sample("b.level");
}
END_TEST

START_TEST(a_gone_channel_is_invalid_and_refuses_writes_until_it_is_back)
{
    run_with(BOARD(""), "level output");
    set("b.level", "3");
    const hwt_channel *handle = channel("b.level");
    change_to("");
    assert_gone("b.level", "does not have it now");
    ck_assert_int_eq(last_sample("b.own").severity, HWT_NO_ALARM);
    assert_contains(send_to("b", "RESET"), "ok");
    assert_gone("b.level", "does not have it now");
    change_to("level output");
    await_number("b.level", 3, 0);
    ck_assert_ptr_eq(channel("b.level"), handle);
    ck_assert_str_eq(writes(), "level=3");
}
END_TEST

static const char *const other_shapes[] = {"level word", "level input", "level command"};

START_TEST(a_channel_of_another_shape_is_gone)
{
    run_with(BOARD(""), "level output");
    change_to(other_shapes[_i]);
    assert_gone("b.level", "needs a restart");
    ck_assert_str_eq(writes(), "");
}
END_TEST

static void note_events(const hwt_event *event)
{
    hwt_tree_log(tree, HWT_LOG_INFO, "test", "[%s]", hwt_severity_name(event->sample.severity));
}

START_TEST(another_unit_is_taken_but_the_old_value_is_not)
{
    run_with(LEVEL("alias = 'short';"), "level output unit=mA max=500");
    hwt_subscribe(hwt_consumer_create(tree, note_events), channel("short"), 10, NULL);
    change_to("level output unit=A max=2");
    await_log("[invalid]");
    await_number("short", 1, 0);
    ck_assert_str_eq(hwt_channel_describe(channel("short"))->unit, "A");
    ck_assert_int_eq(try_set("short", "3"), HWT_OUT_OF_RANGE);
    change_to("level output");
    ck_assert_str_eq(hwt_channel_describe(channel("short"))->unit, "");
}
END_TEST

static const char *const relying[] = {LEVEL("max = 100;"),      LEVEL("scale = 2;"),
                                      LEVEL("safe = 50;"),      LEVEL("alarm = { high = 9; };"),
                                      BOARD("restore = true;"), BOARD("init = ({ channel = 'level'; value = 50; });")};

START_TEST(numbers_meant_for_one_unit_are_not_used_with_another)
{
    run_with(relying[_i], "level output unit=mA");
    set("b.level", "50");
    clear_log();
    change_to("level output unit=A");
    assert_gone("b.level", "its unit or labels have changed");
    send_to("b", "OFF");
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(a_safe_label_is_not_written_by_its_old_number)
{
    run_with(LEVEL("safe = 'off';"), "level choice labels=off/full");
    change_to("level choice labels=full/off");
    assert_contains(send_to("b", "OFF"), "the safe value of b.level failed");
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(a_safe_value_beyond_new_limits_is_not_written)
{
    run_with(LEVEL("safe = 4;"), "level output max=5");
    change_to("level output max=2");
    assert_contains(send_to("b", "OFF"), "out of range");
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(bit_fields_come_and_go_with_their_word)
{
    run_with(BOARD(""), "w word\nlow bit of=w");
    change_to("w word\nlow bit of=w\nhigh bit of=w shift=7");
    await_text("b.high", "false");
    set("b.high", "true");
    ck_assert_str_eq(writes(), "w=129");
    change_to("w word\nlow bit of=w shift=1\nhigh bit of=w shift=7");
    assert_gone("b.low", "needs a restart");
    ck_assert_str_eq(read_text("b.high"), "true");
    change_to("high bit of=w shift=7");
    assert_gone("b.high", "its word");
    ck_assert_str_eq(writes(), "w=129");
}
END_TEST

START_TEST(remembered_channels_are_there_at_once_but_not_good)
{
    write_file("cache", "level output unit=V\nold input");
    load(BOARD("cache = 'cache'; channels = ({ name = 'level'; alias = 'short'; max = 3; });"), false);
    ck_assert(hwt_device_describe(hwt_tree_device(tree, 0))->is_remembered);
    ck_assert_double_eq(hwt_channel_describe(channel("short"))->max, 3);
    start();
    ck_assert_int_eq(hwt_tree_wait_described(tree, 30, NULL), HWT_OK);
    ck_assert_int_eq(last_sample("short").severity, HWT_INVALID);
    write_file("has", "level output unit=V");
    await_all_on();
    await_number("short", 1, 0);
    assert_gone("b.old", "does not have it now");
    assert_refused(BOARD("cache = 'cache'; channels = ({ name = 'old'; safe = 3; });"), "read-only");
}
END_TEST

START_TEST(waiting_for_a_description_names_the_device_that_has_none)
{
    load(BOARD(""), false);
    start();
    ck_assert_int_eq(hwt_tree_wait_described(tree, 0.05, &last_error), HWT_TIMEOUT);
    assert_contains(last_error.message, "device 'b'");
    write_file("new", "level input");
    rename("new", "has");
    ck_assert_int_eq(hwt_tree_wait_described(tree, 30, NULL), HWT_OK);
    ck_assert_ptr_nonnull(hwt_channel_find(tree, "b.level", NULL));
}
END_TEST

START_TEST(the_config_applies_to_a_late_channel)
{
    run_with(BOARD("init = ({ channel = 'level'; value = 4; });"
                   "channels = ({ name = 'level'; scale = 2; max = 6; safe = 0; }, { name = 'x'; access = 'r'; });"),
             "level output\nx output");
    ck_assert_double_eq(last_number("b.level"), 4);
    ck_assert_int_eq(try_set("b.level", "7"), HWT_OUT_OF_RANGE);
    ck_assert_int_eq(try_set("b.x", "1"), HWT_READ_ONLY);
    ck_assert_int_eq(hwt_tree_stop(tree, NULL), HWT_OK);
    ck_assert_str_eq(writes(), "level=2, level=0");
}
END_TEST

START_TEST(an_init_step_for_a_channel_that_never_comes_fails_the_open)
{
    write_file("has", "level output");
    load(BOARD("init = ({ channel = 'levle'; value = 4; });"), false);
    start();
    await_log("the device has no channel 'levle'");
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(a_value_is_restored_after_a_power_cut_but_not_to_a_gone_channel)
{
    run_with(BOARD("restore = true; assume_state_lost = true;"), "level output\nother output\ngo command");
    set("b.level", "2");
    set("b.other", "3");
    set("b.go", "4");
    cut_the_power();
    clear_log();
    write_file("new", "level output\ngo command");
    rename("new", "has");
    await_all_on();
    assert_contains(log_text(), "b.other was not restored");
    change_to("level output\nother output");
    await_number("b.other", 3, 0);
    ck_assert_str_eq(writes(), "level=2");
}
END_TEST

START_TEST(a_saved_value_outlasts_a_run_without_its_channel)
{
    const char *config = LEVEL("save = true; restore = true;");
    run_with(config, "level output unit=V");
    set("b.level", "2.5");
    run_with(BOARD("save = true;"), "other output");
    set("b.other", "1");
    run_with(config, "level output unit=V");
    ck_assert_str_eq(writes(), "level=2.5");
    run_with(config, "level output unit=kV");
    assert_contains(log_text(), "its unit has changed");
    ck_assert_str_eq(writes(), "");
    /* One that comes while the device is on has not lost its value. */
    run_with(config, "");
    change_to("level output unit=V");
    await_number("b.level", 1, 0);
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(a_config_that_does_not_suit_is_a_fault_for_good)
{
    run_with(LEVEL("max = 9;"), "");
    write_file("has", "level output max=5");
    assert_contains(send_to("b", "LOOK"), "test.cfg:1: ");
    for (int tries = 0; tries < 2; tries++) {
        await_state("b", "fault");
        assert_contains(last_text("b.sys.reason"), "can only narrow");
        ck_assert_int_eq(try_set("b.level", "1"), HWT_OFFLINE);
        ck_assert_int_eq(last_sample("b.level").severity, HWT_INVALID);
        send_to("b", "RESET");
    }
    ck_assert_str_eq(writes(), "");
}
END_TEST

static const char *const faulty[] = {"a input\na input", "sys.a input", "a choice", "a bit of=none", "9 group"};

START_TEST(a_faulty_declaration_is_a_fault)
{
    write_file("has", faulty[_i]);
    load(BOARD(""), false);
    start();
    await_state("b", "fault");
    ck_assert_int_eq(hwt_tree_wait_described(tree, 30, NULL), HWT_OK);
}
END_TEST

START_TEST(a_group_that_follows_the_hardware_moves_only_by_its_driver)
{
    run_with(BOARD(""), "app follower\napp.inner follower\nplain group");
    await_text("b.plain.state", "on");
    ck_assert_str_eq(last_text("b.app.state"), "off");
    send_to("b", "GO 1 app on");
    ck_assert_str_eq(last_text("b.app.inner.state"), "off");
    send_to("b", "GO 2 app.inner processing");
    send_to("b", "GO 3 app fault");
    send_to("b", "STOP");
    ck_assert_str_eq(last_text("b.app.inner.state"), "processing");
    ck_assert_int_eq(last_sample("b.app.state").severity, HWT_MAJOR);
    ck_assert_int_eq(try_set("b.app.state", "defunct"), HWT_REFUSED);
    ck_assert_str_eq(writes(), "");
    set("b.app.state", "processing");
    ck_assert_str_eq(last_text("b.app.state"), "processing");
    ck_assert_str_eq(writes(), "steer processing");
    ck_assert_ptr_null(strstr(log_text(), "internal error"));
}
END_TEST

START_TEST(a_gone_group_is_off_and_refuses_requests)
{
    run_with(BOARD(""), "app follower\nplain group");
    send_to("b", "GO 1 app processing");
    change_to("");
    for (int resets = 0; resets < 2; resets++) {
        ck_assert_str_eq(last_text("b.app.state"), "off");
        ck_assert_str_eq(last_text("b.plain.state"), "off");
        ck_assert_int_eq(try_set("b.app.state", "on"), HWT_REFUSED);
        ck_assert_int_eq(try_set("b.plain.state", "on"), HWT_REFUSED);
        send_to("b", "RESET");
    }
    change_to("app follower");
    set("b.app.state", "on");
    ck_assert_str_eq(writes(), "steer on");
}
END_TEST

START_TEST(a_write_through_keeps_to_the_limits_and_is_restored)
{
    const char *has = "level output max=10\nup step";
    run_with(BOARD("assume_state_lost = true; channels = ({ name = 'level'; scale = 2; max = 6; restore = true; });"),
             has);
    set("b.up", "2");
    ck_assert_double_eq(last_number("b.level"), 6);
    ck_assert_int_eq(try_set("b.up", "1"), HWT_OUT_OF_RANGE);
    cut_the_power();
    write_file("new", has);
    rename("new", "has");
    await_all_on();
    ck_assert_str_eq(writes(), "level=3, level=3");
    run_with(LEVEL("access = 'r';"), has);
    ck_assert_int_eq(try_set("b.up", "1"), HWT_REFUSED);
    ck_assert_str_eq(writes(), "");
}
END_TEST

START_TEST(the_tree_tells_which_globs_may_yet_fit)
{
    load(LEVEL("alias = 'short';"), false);
    for (const char *const *glob = HWT_WORDS("*", "b.x", "?.x*", "b*", "*.x", "sho*"); *glob; glob++) {
        ck_assert_msg(hwt_tree_may_bring(tree, *glob), "%s", *glob);
    }
    for (const char *const *glob = HWT_WORDS("", "b", "b.", "bb.x", "c.*", "long"); *glob; glob++) {
        ck_assert_msg(!hwt_tree_may_bring(tree, *glob), "%s", *glob);
    }
}
END_TEST

START_TEST(a_replay_brings_the_same_channels)
{
    write_config("test.cfg", ON_LAN("{ name = 'g'; driver = 'growing_link'; poll = 0; }"));
    for (int replays = 0; replays < 2; replays++) {
        try_load_file("test.cfg",
                      replays ? (hwt_options){.replay = "tape"} : (hwt_options){.simulate = true, .record = "tape"});
        start();
        await_all_on();
        if (!replays) {
            set("g.sim.value", "42");
        }
        ck_assert_double_eq(read_number("g.small"), 42);
        assert_contains(send_to("g", "RESET"), "ok");
        ck_assert_double_eq(read_number("g.large"), 42);
        ck_assert_int_eq(last_sample("g.small").status, HWT_NOT_FOUND);
        ck_assert_msg(hwt_tree_stop(tree, &last_error) == HWT_OK, "%s", last_error.message);
    }
}
END_TEST

static atomic_bool is_over;
static atomic_uint seen_untuned, laps;

static void look_at(const hwt_event *event)
{
    const hwt_channel_info *info = hwt_channel_describe(event->channel);
    atomic_fetch_add(&seen_untuned, strstr(hwt_channel_name(event->channel), ".out") && info->max != 2);
}

static void *browse(void *unused)
{
    hwt_consumer *consumer = hwt_consumer_create(tree, look_at);
    for (size_t subscribed = 0; !atomic_load(&is_over); atomic_fetch_add(&laps, 1)) {
        hwt_channel *each = NULL;
        hwt_error error;
        hwt_reply reply;
        for (size_t i = 0; (each = hwt_tree_channel(tree, i)) != NULL; i++) {
            hwt_sample sample;
            look_at(&(hwt_event){.channel = hwt_channel_find(tree, hwt_channel_name(each), NULL)});
            subscribed += i == subscribed && hwt_subscribe(consumer, each, 0, NULL);
            if (hwt_read(each, NULL, &sample, NULL) == HWT_OK) {
                hwt_sample_release(&sample);
            }
            hwt_device_channel(hwt_channel_device(each), i);
        }
        hwt_channel_find(tree, "b.none", &error);
        hwt_send(tree, "b.g0", "ON", NULL, &reply);
    }
    hwt_consumer_destroy(consumer);
    return unused;
}

START_TEST(two_devices_grow_while_others_browse_read_and_subscribe)
{
    enum { ROUNDS = 30 };
    const char *entries = "{ name = 'own'; }";
    for (int i = 0; i < ROUNDS; i++) {
        entries = text_of("%s, { name = 'out%d'; max = 2; safe = 0; save = true; poll = 0.0%d; }", entries, i, i + 20);
    }
    run_with(text_of("state_file = 'state'; devices = (" DEVICE(
                         "channels = (%s);") ","
                                             "{ name = 'c'; driver = 'growing'; channels = (%s); });",
                     entries, entries),
             "");
    pthread_t threads[3];
    for (size_t i = 0; i < HWT_COUNT(threads); i++) {
        ck_assert_int_eq(pthread_create(&threads[i], NULL, browse, NULL), 0);
    }
    for (int i = 0; i < ROUNDS; i++) {
        write_file("new", text_of("out%d output max=9\nout%d output max=9\ng%d follower\nw word\nbit%d bit of=w\n"
                                  "in input unit=u%d",
                                  i, (i + 1) % ROUNDS, i, i, i));
        rename("new", "has");
        ck_assert_int_eq(hwt_send_async(tree, "c", i % 3 ? "LOOK" : "RESET", NULL, NULL, NULL, NULL), HWT_OK);
        assert_contains(send_to("b", "LOOK"), "ok");
        set(text_of("b.out%d", i), "2");
        ck_assert(i == 0 || last_sample(text_of("b.bit%d", i - 1)).status == HWT_NOT_FOUND);
    }
    atomic_store(&is_over, true);
    for (size_t i = 0; i < HWT_COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    ck_assert_uint_gt(atomic_load(&laps), 0);
    ck_assert_uint_eq(atomic_load(&seen_untuned), 0);
    ck_assert_uint_eq(count_of(log_text(), "<out"), ROUNDS);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, channels_come_at_open_and_later_and_are_read_but_not_written);
    tcase_add_test(tests, a_late_channel_is_polled_at_its_own_period);
    tcase_add_test(tests, a_gone_channel_is_invalid_and_refuses_writes_until_it_is_back);
    tcase_add_loop_test(tests, a_channel_of_another_shape_is_gone, 0, HWT_COUNT(other_shapes));
    tcase_add_test(tests, another_unit_is_taken_but_the_old_value_is_not);
    tcase_add_loop_test(tests, numbers_meant_for_one_unit_are_not_used_with_another, 0, HWT_COUNT(relying));
    tcase_add_test(tests, a_safe_label_is_not_written_by_its_old_number);
    tcase_add_test(tests, a_safe_value_beyond_new_limits_is_not_written);
    tcase_add_test(tests, bit_fields_come_and_go_with_their_word);
    tcase_add_test(tests, remembered_channels_are_there_at_once_but_not_good);
    tcase_add_test(tests, waiting_for_a_description_names_the_device_that_has_none);
    tcase_add_test(tests, the_config_applies_to_a_late_channel);
    tcase_add_test(tests, an_init_step_for_a_channel_that_never_comes_fails_the_open);
    tcase_add_test(tests, a_value_is_restored_after_a_power_cut_but_not_to_a_gone_channel);
    tcase_add_test(tests, a_saved_value_outlasts_a_run_without_its_channel);
    tcase_add_test(tests, a_config_that_does_not_suit_is_a_fault_for_good);
    tcase_add_loop_test(tests, a_faulty_declaration_is_a_fault, 0, HWT_COUNT(faulty));
    tcase_add_test(tests, a_group_that_follows_the_hardware_moves_only_by_its_driver);
    tcase_add_test(tests, a_gone_group_is_off_and_refuses_requests);
    tcase_add_test(tests, a_write_through_keeps_to_the_limits_and_is_restored);
    tcase_add_test(tests, the_tree_tells_which_globs_may_yet_fit);
    tcase_add_test(tests, a_replay_brings_the_same_channels);
    tcase_add_test(tests, two_devices_grow_while_others_browse_read_and_subscribe);
}
