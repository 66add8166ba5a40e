/* Recording and replay. */
#include "support.h"

#include <string.h>

#define SUPPLY(keys) ON_LAN("{ name = 's'; driver = 'danfysik'; timeout = 0.1; retry = 0.05; " keys " }")
#define TERMINAL ON_LAN("{ name = 't'; driver = 'terminal'; }")

static void run_with(const char *path, hwt_options options)
{
    options.without_adapters = true;
    const char *found = try_load_file(path, options);
    ck_assert_msg(tree != NULL, "%s", found);
    start();
    await_all_on();
}

static void record(const char *config)
{
    write_config("test.cfg", config);
    run_with("test.cfg", (hwt_options){.simulate = true, .record = "tape"});
}

static void replay(const char *config)
{
    write_config("test.cfg", config);
    run_with("test.cfg", (hwt_options){.replay = "tape"});
}

static void assert_stops_cleanly(void)
{
    ck_assert_msg(hwt_tree_stop(tree, &last_error) == HWT_OK, "%s", last_error.message);
}

START_TEST(the_whole_hall_a_tree_replays_with_the_same_values)
{
    static const char *const names[] = {"adc1.ch7",     "inputs0.word1", "dvm2.voltage",
                                        "gauss1.field", "nmr.field",     "danfysik.current"};
    double values[6];
    for (int replays = 0; replays < 2; replays++) {
        run_with(SOURCE_DIR "/conf/hall-a.cfg",
                 replays ? (hwt_options){.replay = "tape"} : (hwt_options){.simulate = true, .record = "tape"});
        for (size_t i = 0; i < 6; i++) {
            const double value = read_number(names[i]);
            ck_assert(!replays || value == values[i]);
            values[i] = value;
        }
        set("relays.ch40", "true");
        set("dvm0.nplc", "2");
        ck_assert_double_eq(set("danfysik.setpoint", "33"), 33);
        assert_stops_cleanly();
    }
    ck_assert_ptr_null(hwt_channel_find(tree, "adc0.sim.ch0", NULL));
}
END_TEST

START_TEST(a_fault_and_the_recovery_from_it_happen_again)
{
    record(SUPPLY("poll = 0.02;"));
    set("s.sim.fault", "mute");
    await_state("s", "error");
    set("s.sim.current", "77");
    set("s.sim.fault", "none");
    await_number("s.current", 77, 0);
    set("lan.sim.fault", "mute");
    set("lan.sim.fault", "none");
    await_all_on();
    assert_stops_cleanly();
    replay(SUPPLY("poll = 0.02;"));
    await_log("s: error: no reply within 0.1 s");
    await_log("lan: error: muted in simulation");
    await_reason("s.current", "the recording has ended");
    ck_assert_double_eq(last_number("s.current"), 77);
    assert_stops_cleanly();
}
END_TEST

START_TEST(a_reason_outlasts_the_transfers_that_clean_up_after_it)
{
    write_config("test.cfg", "devices = ({ name = 'cpu'; driver = 'ipic'; devices = ({ name = 'g'; driver = 'ip488';"
                             "slot = 0; devices = ({ name = 'm'; driver = 'hp3458a'; address = 5; },"
                             "{ name = 'neighbour'; driver = 'hp3458a'; address = 6; }); }); });");
    run_with("test.cfg", (hwt_options){.simulate = true, .record = "tape"});
    set("m.sim.fault", "mute");
    await_reason("m.state", "nothing listens at that address");
    assert_stops_cleanly();
    run_with("test.cfg", (hwt_options){.replay = "tape"});
    await_log("nothing listens at that address");
}
END_TEST

START_TEST(unasked_input_comes_again)
{
    record(TERMINAL);
    set("t.sim.response", "hello");
    await_text("t.response", "hello");
    replay(TERMINAL);
    await_text("t.response", "hello");
}
END_TEST

START_TEST(the_first_request_that_differs_is_reported)
{
    record(SUPPLY("poll = 0;"));
    set("s.setpoint", "10");
    replay(SUPPLY("poll = 0;"));
    ck_assert_int_ne(try_set("s.setpoint", "20"), HWT_OK);
    ck_assert_int_ne(try_set("s.power", "false"), HWT_OK);
    ck_assert_int_eq(hwt_tree_stop(tree, &last_error), HWT_DEVICE_ERROR);
    assert_contains(last_error.message, "the replay differs from tape:");
    assert_contains(
        last_error.message,
        "in write of s.setpoint, the driver asks send \"WA 200000\\r\", and the recording has send \"WA 100000\\r\"");
    ck_assert_uint_eq(count_of(log_text(), "error hwtree: the replay differs"), 1);
}
END_TEST

/* As written by format version 1, with its last line cut off. */
static const char version_1[] =
    "hwtree-recording\t1\n"
    "5\tlan\tcall\topen\t\n5\tlan\tyes\tbegin\n6\tlan\tio\topen\t0\t0\t0\t0\t\tok\t\t\n7\tlan\tend\n"
    "8\tt\tcall\topen\t\n8\tt\tyes\tbegin\n9\tt\tend\n"
    "20\tt\tcall\tinput\t\n20\tt\tio\treceive\t0\t0\t0\t0\t\tok\t68690A\t\n21\tt\tio\trec";

START_TEST(a_file_of_version_1_replays_and_a_bad_one_is_refused_with_its_line)
{
    write_file("tape", version_1);
    replay(TERMINAL);
    await_text("t.response", "hi");
    assert_stops_cleanly();
    write_file("tape", text_of("%s\n", version_1));
    assert_contains(try_load_file("test.cfg", (hwt_options){.replay = "tape"}),
                    "tape:11: this line of the recording is damaged");
    write_file("tape", "hwtree-recording\t2\n");
    assert_contains(try_load_file("test.cfg", (hwt_options){.replay = "tape"}), "format version 2");
    assert_contains(try_load_file("test.cfg", (hwt_options){.replay = "test.cfg"}), "no recording");
    try_load_file("test.cfg", (hwt_options){.simulate = true, .record = "test.cfg"});
    ck_assert_int_eq(hwt_tree_start(tree, NULL), HWT_REFUSED);
}
END_TEST

TESTS(the_whole_hall_a_tree_replays_with_the_same_values, a_fault_and_the_recovery_from_it_happen_again,
      a_reason_outlasts_the_transfers_that_clean_up_after_it, unasked_input_comes_again,
      the_first_request_that_differs_is_reported, a_file_of_version_1_replays_and_a_bad_one_is_refused_with_its_line)
