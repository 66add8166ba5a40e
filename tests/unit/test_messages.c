#include "support.h"

#include <string.h>

#define STAGED "devices = ({ name = 'd'; driver = 'staged'; }, { name = 's'; driver = 'soft'; });"

static const char *const exchanges[][3] = {
    {"d", "ECHO 7 a", "ok: device [a] []"},
    {"d", "  echo\t7  \"a b\" 'c \\ \"d\"'\r\n", "ok: device [a b] [c \\ \"d\"]"},
    {"d", "ECHO \"\" a\\ b \"\\\"\"", "ok: device [a b] [\"]"},
    {"d.ai.ch1", "ECHO 7 x", "ok: ai.ch1 [x] []"},
    {"d.ai", "ECHO 7 x", "not_found: 'd.ai' has no message 'ECHO'"},
    {"d", "ECHOO", "not_found: 'd' has no message 'ECHOO'; did you mean 'ECHO'?"},
    {"d", "ECHO 7", "bad_type: too few parameters; write ECHO ID A [B]"},
    {"s", "OFF 7 now", "bad_type: too many parameters"},
    {"d", "ECHO 7 \"open", "bad_type: the message is malformed: a quote is not closed"},
    {"d", " ", "bad_type: the message is malformed: it is empty"},
    {"d", "ECHO 7 \xFF", "bad_type: the message is malformed: it is not UTF-8"},
    {"d", "GO 7 init", "refused: a driver cannot take d from on to init"},
    {"d", "OFF 7 really", "ok: stayed on"},
    {"d", "OFF 7", "ok: off"},
    {"s", "TEST-FULL", "ok: nothing was tested"},
    {"dd", "ON", "not_found: no device is named 'dd'"},
    {"d.ao", "ON", "not_found: no group with a state is named 'd.ao'"},
};

START_TEST(each_message_gets_its_reply)
{
    run(STAGED, false);
    assert_contains(send_to(exchanges[_i][0], exchanges[_i][1]), exchanges[_i][2]);
}
END_TEST

START_TEST(a_message_can_travel_by_channel_and_the_reply_carries_its_id)
{
    run(STAGED, false);
    set("d.sys.message", "ECHO \"my id\" a");
    ck_assert_str_eq(last_text("d.sys.reply"), "ECHO \"my id\" ok \"device [a] []\"");
    set("d.state", "off");
    ck_assert_int_eq(try_set("d.sys.message", "ECHO 8 a"), HWT_OFFLINE);
    ck_assert_str_eq(last_text("d.sys.reply"), "ECHO 8 offline \"device 'd' is in state off\"");
    assert_contains(send_to("d", text_of("ECHO 9 %02000d", 0)), "longer than 1023 bytes");
    assert_contains(last_text("d.sys.reply"), "ECHO 9 bad_type");
}
END_TEST

static void switch_off_and_wait(void *context, const hwt_sample *sample, const hwt_error *error)
{
    (void)sample;
    (void)error;
    hwt_reply reply;
    hwt_send(tree, "d", "OFF", NULL, &reply);
    hwt_write(context, hwt_string("ON 5"), NULL, NULL, NULL);
}

START_TEST(a_completion_may_send_to_its_own_device_and_nothing_is_taken_before_the_start)
{
    load(STAGED, false);
    assert_contains(send_to("s", "ON"), "cancelled: the tree is not running");
    assert_contains(send_to("d", "OFF"), "cancelled: the tree is not running");
    start();
    await_all_on();
    hwt_write_async(channel("d.verdict"), hwt_enum(0), NULL, switch_off_and_wait, channel("d.sys.message"), NULL);
    await_text("d.sys.reply", "ON 5 ok on");
}
END_TEST

START_TEST(every_hall_a_device_passes_its_self_tests_unchanged_and_fails_them_when_garbled)
{
    try_load_file(SOURCE_DIR "/conf/hall-a.cfg", (hwt_options){.simulate = true, .without_adapters = true});
    start();
    await_all_on();
    size_t tested = 0;
    for (size_t i = 0; hwt_tree_device(tree, i); i++) {
        const char *name = hwt_device_describe(hwt_tree_device(tree, i))->name;
        const char *quick = send_to(name, "TEST-QUICK");
        assert_contains(quick, "ok: ");
        assert_contains(send_to(name, "TEST-FULL"), "ok: ");
        if (!strstr(quick, "nothing was tested")) {
            set(text_of("%s.sim.fault", name), "garble");
            ck_assert_msg(strncmp(send_to(name, "TEST-QUICK"), "ok", 2) != 0, "%s passed", name);
            set(text_of("%s.sim.fault", name), "none");
            await_all_on();
            tested++;
        }
        const hwt_channel *writes = hwt_channel_find(tree, text_of("%s.sim.writes", name), NULL);
        ck_assert(!writes || last_number(hwt_channel_name(writes)) == 0);
    }
    ck_assert_uint_eq(tested, 19);
    set("danfysik.sim.interlock.door", "true");
    ck_assert_str_eq(send_to("danfysik", "TEST-QUICK"), "device_error: interlock.door has tripped");
    ck_assert_str_eq(send_to("danfysik", "READ-ADC 1 8"), "ok: 0");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_message_gets_its_reply, 0, sizeof exchanges / sizeof *exchanges);
    tcase_add_test(tests, a_message_can_travel_by_channel_and_the_reply_carries_its_id);
    tcase_add_test(tests, a_completion_may_send_to_its_own_device_and_nothing_is_taken_before_the_start);
    tcase_add_test(tests, every_hall_a_device_passes_its_self_tests_unchanged_and_fails_them_when_garbled);
}
