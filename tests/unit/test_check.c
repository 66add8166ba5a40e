/* Validating a tree: keys, names, places, conflicts and plugins. */
#include "support.h"

#include <stdio.h>

#define RELAYS(name, bank) "{ name = '" name "'; driver = 'vmic2210';" bank "}"
#define DEVICE(name, driver, keys) "{ name = '" name "'; driver = '" driver "'; " keys " }"
#define ALONE(driver, keys) "devices = (" DEVICE("x", driver, keys) ");"

static const char *const refused[][2] = {
    {ALONE("prng", "sede = 1;"), "unknown key 'sede'; did you mean 'seed'?"},
    {ALONE("hp3485a", ""), "unknown driver 'hp3485a'; did you mean 'hp3458a'?"},
    {ALONE("prng", "poll = 'fast';"), "'poll' must be a number, not a string"},
    {ALONE("prng", "timeout = -1;"), "'timeout' is -1, out of range"},
    {ALONE("hp3458a", ""), "needs a bus that offers 'gpib'"},
    {ALONE("prng", "devices = (" DEVICE("y", "prng", "") ");"), "is no bridge"},
    {"devices = (" DEVICE("9x", "prng", "") ");", "a name is a letter"},
    {"devices = (" DEVICE("x", "prng", "") ",\n" DEVICE("x", "prng", "") ");",
     "test.cfg:2: device 'x': duplicate name: device 'x' at test.cfg:1"},
    {IN_CRATE(DEVICE("x", "ls450", "")), "needs 'stream', so it cannot sit on the vme bus"},
    {IN_CRATE(RELAYS("a", BANK(A16, 0, 0x40)) ",\n" RELAYS("b", BANK(A16, 0x3E, 0x20))),
     "test.cfg:2: device 'b': A16 0x003E-0x005D overlaps A16 0x0000-0x003F of device 'a' (test.cfg:1)"},
    {IN_CRATE(RELAYS("a", BANK(A16, 0xFFF0, 0x20))), "lies outside A16"},
    {IN_CRATE(RELAYS("a", BANK(A24, 0x1000000, 0x20))), "lies outside A24"},
    {IN_CRATE(RELAYS("a", BANK(A32, 0xFFFFFFF0, 0x20))), "lies outside A32"},
    {IN_CRATE(RELAYS("a", BANK(A16, 0, 0x10))), "the board needs 0x20"},
    {IN_CRATE(RELAYS("a", "banks = ({ space = 'A16'; base = 0; size = 32; am = 0x39; });")),
     "no data, program or block modifier of A16"},
    {IN_SLOTS(DEVICE("a", "ip488", "slot = 1;") "," DEVICE("b", "ip488", "slot = 1;")),
     "device 'b': slot 1 overlaps slot 1 of device 'a'"},
    {IN_SLOTS(DEVICE("a", "ip488", "slot = 4;")), "the carrier has slots 0 to 3"},
    {IN_SLOTS(DEVICE("a", "ip488", "slot = 0; memory = { base = 0x80000000; size = 0x10200; };") "," DEVICE(
         "b", "ip488", "slot = 1; memory = { base = 0x80010000; size = 2; };")),
     "of device 'a'"},
    {IN_CRATE(CARRIER(DEVICE("a", "ip488", "slot = 0; memory = { size = 2; };"))), "a quarter of the carrier's bank 1"},
    {IN_SLOTS(
         CONTROLLER(DEVICE("a", "hp3458a", "address = 5;") "," DEVICE("b", "ls450", "address = 5; secondary = 2;"))),
     "overlaps GPIB address 5 of device 'a'"},
    {IN_SLOTS(CONTROLLER(DEVICE("a", "hp3458a", "address = 31;"))), "out of range"},
    {IN_CRATE(SERIAL_CARD(DEVICE("a", "terminal", "port = 2;") "," DEVICE("b", "danfysik", "port = 2;"))),
     "point-to-point line on port 2 of device 'a'"},
    {IN_CRATE(SERIAL_CARD(
         DEVICE("a", "danfysik", "port = 2; address = 3;") "," DEVICE("b", "danfysik", "port = 2; address = 3;"))),
     "address 3 on port 2 of device 'a'"},
    {IN_CRATE(SERIAL_CARD(DEVICE("a", "danfysik", "port = 2; address = 3;") "," DEVICE(
         "b", "danfysik", "port = 2; address = 4; baud = 300;"))),
     "'baud' differs from that of device 'a'"},
    {IN_CRATE(SERIAL_CARD(DEVICE("a", "ls450", "port = 2; address = 3;"))), "cannot select a unit"},
    {IN_CRATE(SERIAL_CARD(DEVICE("a", "terminal", "port = 16;"))), "has ports 0 to 15"},
    {IN_CRATE(SERIAL_CARD(DEVICE("a", "terminal", "port = 0; baud = 115200;"))), "a vmic6016 has 300"},
    {ALONE("probe", "channels = ({ name = 'levle'; });"), "did you mean 'level'?"},
    {ALONE("probe", "channels = ({ name = 'level'; max = 11; });"), "can only narrow"},
    {ALONE("probe", "channels = ({ name = 'level'; alarm = { high = 2; hihi = 1; }; });"), "must rise"},
    {ALONE("probe", "channels = ({ name = 'a'; alias = 'z'; }, { name = 'b'; alias = 'z'; });"),
     "already the alias of x.a"},
    {ALONE("soft", "channels = ({ name = 'sys.x'; });"), "reserved"},
    {ALONE("probe", "init = ({ channel = 'level'; value = 20; });"), "out of range"},
    {IN_CRATE(RELAYS("a", BANK(A16, 0, 0x20) "init = ({ at = 0x20; value = 1; });")), "lies outside the bank"},
    {ALONE("too_new", ""), "is too new: it needs plugin ABI version 2"},
    {ALONE("unresolved", ""), "undefined symbol: function_that_nobody_has"},
    {ALONE("no_descriptor", ""), "does not export hwtree_plugin"},
    {ALONE("site_init", ""), "a plugin of another kind"},
    {ALONE("absent", ""), "searched " TEST_PLUGINS ", "},
};

START_TEST(each_mistake_is_named)
{
    assert_refused(refused[_i][0], refused[_i][1]);
}
END_TEST

START_TEST(one_run_reports_all_errors_in_order)
{
    const char *found = try_load(
        IN_CRATE("\n" RELAYS("a", BANK(A16, 0, 0x40) "access = 1;") ",\n" RELAYS("b", BANK(A16, 0, 0x20)) ",\n" DEVICE(
            "c", "vmic2211", BANK(A16, 0x10, 2)) ",\n" RELAYS("d", BANK(A16, 0x100, 0x20) "poll = 010;")),
        true);
    int lines[5] = {0};
    ck_assert_int_eq(sscanf(found,
                            "test.cfg:%d%*[^\n] test.cfg:%d%*[^\n] test.cfg:%d%*[^\n] test.cfg:%d%*[^\n] test.cfg:%d",
                            &lines[0], &lines[1], &lines[2], &lines[3], &lines[4]),
                     5);
    ck_assert_msg(lines[0] == 2 && lines[1] == 3 && lines[2] == 4 && lines[3] == 4 && lines[4] >= 4, "%s", found);
    assert_contains(found, "test.cfg:5: '010'");
}
END_TEST

START_TEST(neighbours_and_other_spaces_do_not_conflict)
{
    ck_assert_str_eq(
        try_load(IN_CRATE(RELAYS("a", BANK(A16, 0, 0x20)) "," RELAYS("b", BANK(A16, 0x20, 0x20)) "," RELAYS(
                     "c", BANK(A24, 0, 0x20)) "," RELAYS("d", BANK(A32, 0xFFFFFFE0, 0x20))),
                 true),
        "");
}
END_TEST

START_TEST(a_corrupt_or_truncated_plugin_gives_its_real_cause)
{
    char start[2000];
    FILE *real = fopen(TEST_PLUGINS "/probe.so", "rb");
    ck_assert_int_eq(fread(start, 1, sizeof start, real), sizeof start);
    fclose(real);
    write_bytes("mine/cut.so", start, sizeof start);
    write_bytes("mine/junk.so", start + 1, sizeof start - 1);
    assert_refused("plugin_path = [ 'mine' ];" ALONE("cut", ""), "the file is truncated");
    assert_refused("plugin_path = [ 'mine' ];" ALONE("junk", ""), "invalid ELF header");
    write_bytes("here.so", start, sizeof start);
    assert_refused(ALONE("here", ""), "no here.so found");
}
END_TEST

START_TEST(a_plugin_with_shorter_tables_loads)
{
    run(ALONE("short_tables", ""), false);
    ck_assert_str_eq(last_text("x.y1"), "false");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_mistake_is_named, 0, sizeof refused / sizeof *refused);
    tcase_add_test(tests, one_run_reports_all_errors_in_order);
    tcase_add_test(tests, neighbours_and_other_spaces_do_not_conflict);
    tcase_add_test(tests, a_corrupt_or_truncated_plugin_gives_its_real_cause);
    tcase_add_test(tests, a_plugin_with_shorter_tables_loads);
}
