/* A device's `init`, and init plugins. */
#include "support.h"

#include <dlfcn.h>

#define RELAYS(keys) IN_CRATE("{ name = 'r'; driver = 'vmic2210'; poll = 0.01;" BANK(A16, 0, 0x20) keys "}")

START_TEST(it_runs_at_the_first_open_and_after_a_power_cut_but_not_after_a_mere_loss)
{
    write_config("relays.init", "init = ({ at = 0x14; width = 32; value = 0x50; }, { wait = 0.001; });");
    run(RELAYS("init = ({ file = 'relays.init'; }, { at = 2; value = 0xE000; }, { channel = 'ch0'; value = true; });"),
        true);
    ck_assert_double_eq(last_number("r.sim.word0"), 0x51);
    set("r.word0", "7");
    set("r.sim.fault", "mute");
    await_state("r", "error");
    set("r.sim.fault", "none");
    await_state("r", "on");
    ck_assert_double_eq(last_number("r.word0"), 7);
    set("r.sim.fault", "power_cycle");
    await_number("r.sim.word0", 0x51, 0);
    await_number("r.word0", 0x51, 0);
}
END_TEST

START_TEST(a_power_cut_during_an_outage_is_noticed)
{
    run(RELAYS("init = ({ at = 2; value = 0xE000; });"), true);
    set("crate.sim.fault", "mute");
    set("r.sim.fault", "power_cycle");
    ck_assert_str_eq(last_text("r.sim.output_enable"), "false");
    set("crate.sim.fault", "none");
    await_text("r.output_enable", "true");
}
END_TEST

START_TEST(commands_are_sent_in_order_and_a_wrong_reply_names_its_step)
{
    run(IN_SLOTS(CONTROLLER("{ name = 'dvm'; driver = 'hp3458a'; address = 1;"
                            "init = ('PRESET NORM', 'NPLC 0.5', { send = 'ID?'; expect = '3458'; }); }")),
        true);
    ck_assert_double_eq(last_number("dvm.nplc"), 0.5);
    load(IN_SLOTS(CONTROLLER(
             "{ name = 'dvm'; driver = 'hp3458a'; address = 1;\ninit = ({ send = 'ID?'; expect = 'X'; }); }")),
         true);
    start();
    await_log("dvm: error: init at test.cfg:2: received \"HP3458A\", expected X");
}
END_TEST

static bool is_loaded(void)
{
    void *handle = dlopen(TEST_PLUGINS "/site_init.so", RTLD_NOW | RTLD_NOLOAD);
    return handle && dlclose(handle) == 0;
}

START_TEST(an_init_plugin_is_unloaded_or_kept)
{
    run(RELAYS("init = ({ plugin = 'site_init'; data = 'site.dat'; });"), true);
    assert_contains(log_text(), "site_init with /");
    ck_assert_double_eq(last_number("r.sim.writes"), 1);
    ck_assert(!is_loaded());
    run(RELAYS("init = ({ plugin = 'site_init'; keep = true; });"), true);
    ck_assert(is_loaded());
}
END_TEST

TESTS(it_runs_at_the_first_open_and_after_a_power_cut_but_not_after_a_mere_loss,
      a_power_cut_during_an_outage_is_noticed, commands_are_sent_in_order_and_a_wrong_reply_names_its_step,
      an_init_plugin_is_unloaded_or_kept)
