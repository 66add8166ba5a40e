/* Descriptions that change at run time, and the twin that mirrors a device's channels. */
#include "support.h"

#define DESCRIBED(channels) "devices = ({ name = 'd'; driver = 'described'; channels = (" channels "); });"

static const hwt_channel_info *info_of(const char *name)
{
    return hwt_channel_describe(channel(name));
}

START_TEST(a_new_description_governs_writes_and_is_told_to_subscribers)
{
    run(DESCRIBED(""), false);
    const hwt_channel_info *before = info_of("d.level");
    hwt_consumer *consumer = hwt_consumer_create(tree, NULL);
    hwt_event event;
    hwt_subscribe(consumer, channel("d.level"), 0, NULL);
    ck_assert(hwt_consumer_next(consumer, &event));

    send_to("d", "LEVEL 1 mm -1 2");
    ck_assert(hwt_consumer_next(consumer, &event));
    ck_assert_str_eq(info_of("d.level")->unit, "mm");
    ck_assert_str_eq(before->unit, "");
    ck_assert_int_eq(try_set("d.level", "3"), HWT_OUT_OF_RANGE);
    assert_contains(last_error.message, "the upper limit is 2 mm");
    send_to("d", "LEVEL 1 mm -1 2");
    ck_assert(!hwt_consumer_next(consumer, &event));
    send_to("d", "LEVEL 1 mm 0 0");
    ck_assert_double_eq(set("d.level", "3"), 3);
}
END_TEST

START_TEST(the_config_wins_and_limits_are_scaled)
{
    run(DESCRIBED("{ name = 'level'; scale = -10; max = 5; description = 'Mine'; },"
                  "{ name = 'mode'; labels = [ 'a', 'b', 'c' ]; }"),
        false);
    send_to("d", "LEVEL 1 mm -1 2");
    send_to("d", "MODE 1 x y");
    const hwt_channel_info *info = info_of("d.level");
    ck_assert_str_eq(text_of("'%s' %s %g %g %g", info->unit, info->description, info->min, info->max, info->span_max),
                     "'' Mine -20 5 10");
    ck_assert_str_eq(last_text("d.mode"), "a");
}
END_TEST

START_TEST(a_value_that_loses_its_label_turns_invalid)
{
    run(DESCRIBED(""), false);
    set("d.mode", "2");
    send_to("d", "MODE 1 x y z w");
    ck_assert_str_eq(last_text("d.mode"), "z");
    send_to("d", "MODE 1 x y");
    ck_assert_int_eq(last_sample("d.mode").severity, HWT_INVALID);
    ck_assert_int_eq(try_set("d.mode", "z"), HWT_OUT_OF_RANGE);
}
END_TEST

START_TEST(descriptions_are_reused_and_bounded)
{
    run(DESCRIBED(""), false);
    for (int max = 1; max <= 256; max++) {
        assert_contains(send_to("d", text_of("LEVEL 1 mm 0 %d", max)), "ok");
    }
    assert_contains(send_to("d", "LEVEL 1 mm 0 257"), "has had 256 descriptions");
    assert_contains(send_to("d", "LEVEL 1 mm 0 7"), "ok");
    ck_assert_double_eq(info_of("d.level")->max, 7);
}
END_TEST

START_TEST(a_saved_value_outlives_a_description)
{
    const char *config = "state_file = 'state'; devices = ({ name = 'd'; driver = 'described'; save = true; });";
    run(config, false);
    send_to("d", "LEVEL 1 mm 0 9");
    send_to("d", "MODE 1 x y z");
    set("d.level", "4");
    set("d.mode", "z");
    ck_assert_int_eq(hwt_tree_stop(tree, NULL), HWT_OK);
    run(config, false);
    await_text("d.level", "4");
    await_text("d.mode", "2");
}
END_TEST

START_TEST(one_channel_can_be_invalid_while_the_device_is_on)
{
    run(DESCRIBED(""), false);
    set("d.level", "4");
    send_to("d", "INVALIDATE 1 unplugged");
    ck_assert_str_eq(reason_of("d.level"), "unplugged");
    ck_assert_int_eq(last_sample("d.level").status, HWT_NO_LOCK);
    ck_assert_double_eq(last_sample("d.level").value.f, 4);
    ck_assert_str_eq(last_text("d.state"), "on");
}
END_TEST

START_TEST(a_mirror_is_the_physical_side_of_each_channel)
{
    run("devices = ({ name = 'm'; driver = 'ca'; channels = ("
        "{ name = 'f'; pv = 'F'; access = 'rw'; scale = 10; }, { name = 'text'; pv = 'T'; type = 'string'; },"
        "{ name = 'fault'; pv = 'B'; type = 'bool'; }); });",
        true);
    set("m.f", "30");
    ck_assert_str_eq(last_text("m.sim.f"), "3");
    ck_assert_str_eq(last_text("m.sim.writes"), "1");
    set("m.sim.text", "hello");
    set("m.sim.channel.fault", "true");
    await_text("m.text", "hello");
    await_text("m.fault", "true");
    ck_assert_str_eq(read_text("m.text"), "hello");
    ck_assert_int_eq(try_set("m.text", "x"), HWT_READ_ONLY);

    set("m.sim.fault", "mute");
    await_severity("m.text", HWT_INVALID);
    set("m.sim.f", "5");
    set("m.sim.fault", "none");
    await_text("m.f", "50");
    ck_assert_str_eq(last_text("m.sim.writes"), "1");
}
END_TEST

TESTS(a_new_description_governs_writes_and_is_told_to_subscribers, the_config_wins_and_limits_are_scaled,
      a_value_that_loses_its_label_turns_invalid, descriptions_are_reused_and_bounded,
      a_saved_value_outlives_a_description, one_channel_can_be_invalid_while_the_device_is_on,
      a_mirror_is_the_physical_side_of_each_channel)
