/* Each operation of the four buses, through real bridges. */
#include "support.h"

#include <hwtree/gpib.h>
#include <string.h>

#define BOARD                                                                                                       \
    "{ name = 'b'; driver = 'vme_probe'; irq = 5; banks = ({ space = 'A16'; base = 0x100; size = 0x800; },"         \
    "{ space = 'A24'; base = 0x100; size = 0x400; am = 0x3B; }, { space = 'A32'; base = 0xF0000000; size = 0x400; " \
    "}); }"
#define MODULE(keys) "{ name = 'm'; driver = 'pack_probe'; slot = 2; " keys " }"
#define WITH_MEMORY(module)                                                                             \
    "{ name = 'carrier'; driver = 'vipc610'; banks = ({ space = 'A16'; base = 0x6000; size = 0x400; }," \
    "{ space = 'A24'; base = 0x600000; size = 0x40000; }); devices = (" module "); }"
#define UNITS                                                                            \
    "{ name = 'g'; driver = 'gpib_probe'; address = 3; secondary = 1; timeout = 0.2; }," \
    "{ name = 'h'; driver = 'gpib_probe'; address = 3; secondary = 2; }"

START_TEST(vme_carries_each_width_in_each_space_in_big_endian_order)
{
    run(IN_CRATE(BOARD), true);
    for (int bank = 0; bank < 3; bank++) {
        ck_assert_str_eq(operate("b", text_of("write %d 3FC 4 1122334%d", bank, bank)), "ok");
    }
    for (int bank = 0; bank < 3; bank++) {
        ck_assert_str_eq(operate("b", text_of("read %d 3FC 1 1", bank)), "11");
        ck_assert_str_eq(operate("b", text_of("read %d 0 2 200", bank)), text_of("334%d", bank));
        ck_assert_str_eq(operate("b", text_of("read %d 4 4 FF", bank)), text_of("1122334%d", bank));
    }
    ck_assert_str_eq(operate("b", "modifier 0 3FC 29"), "1122");
    assert_contains(operate("b", "modifier 0 3FC 39"), "not possible");
}
END_TEST

START_TEST(vme_reports_bus_errors_and_keeps_a_driver_within_its_banks)
{
    run(IN_CRATE(BOARD), true);
    ck_assert_str_eq(operate("b", "read 0 400 2 1"), "bus_error: bus error at A16 0x500");
    assert_contains(operate("b", "read 1 3FE 2 2"), "lies outside the bank");
    assert_contains(operate("b", "read 3 0 2 1"), "a bank that the device does not have");
    assert_contains(operate("b", "write 0 2 4 0"), "not aligned");
    ck_assert_str_eq(last_text("crate.state"), "on");
}
END_TEST

START_TEST(vectors_start_at_80_and_vme_user_polls_by_default)
{
    run(IN_CRATE(BOARD), true);
    ck_assert_str_eq(operate("b", "irq 0"), "vector 0 level 0");
    run(IN_CRATE_WITH_INTERRUPTS(BOARD "," CARRIER(MODULE(""))), true);
    ck_assert_str_eq(operate("b", "irq 0"), "vector 80 level 5");
    ck_assert_str_eq(operate("m", "irq 0"), "vector 81 level 5");
    ck_assert_str_eq(operate("m", "irq 1"), "vector 82 level 6");
}
END_TEST

static bool has_interrupts(void *counts)
{
    return strcmp(operate("m", "interrupts"), counts) == 0;
}

static const char *const carriers[] = {IN_SLOTS(MODULE("memory = { base = 0x80000000; size = 0x100; };")),
                                       IN_CRATE_WITH_INTERRUPTS(WITH_MEMORY(MODULE("memory = { size = 0x100; };")))};

START_TEST(a_module_has_three_spaces_and_two_interrupts_on_either_carrier)
{
    run(carriers[_i], true);
    ck_assert_str_eq(operate("m", "identify"), "2 123456 ABCD 7");
    assert_contains(operate("m", "expect F0 14"), "holds model 0xABCD of maker 0x123456");
    operate("m", "write 2 FE 2 BEEF");
    ck_assert_str_eq(operate("m", "read 2 FF 1 1"), "EF");
    assert_contains(operate("m", "read 2 100 2 1"), "lies outside the bank");
    assert_contains(operate("m", "read 0 0 2 1"), "bus error at 0x0 in the IO space of slot 2");
    operate("m", "irq 0");
    operate("m", "irq 1");
    operate("m", "write 0 2 2 51");
    await_true(has_interrupts, "0 1");
    operate("m", "write 0 0 2 50");
    await_true(has_interrupts, "1 1");
}
END_TEST

START_TEST(a_module_with_a_bad_prom_is_not_opened)
{
    run(IN_SLOTS(MODULE("sim = { crc = 0; };")), true);
    load(IN_SLOTS(MODULE("sim = { crc = 1; };")), true);
    start();
    await_log("m: error: the ID PROM holds the CRC 0x1");
    load(IN_SLOTS(MODULE("")), true);
    set("m.sim.fault", "garble");
    start();
    await_log("m: error: the ID PROM has no signature");
}
END_TEST

static const char *act(hwt_gpib_action action)
{
    operate("g", text_of("act %X", action));
    return operate("g", "lines");
}

static const char *const controllers[] = {IN_SLOTS(CONTROLLER(UNITS)), IN_CRATE(CARRIER(CONTROLLER(UNITS))),
                                          IN_CRATE_WITH_INTERRUPTS(CARRIER(CONTROLLER(UNITS)))};

START_TEST(gpib_carries_data_commands_and_service_requests)
{
    run(controllers[_i], true);
    operate("g", "send 0");
    assert_contains(operate("g", "receive 0"), "timeout");
    operate("g", "send 1");
    ck_assert_str_eq(operate("g", "receive 2C"), "a,");
    ck_assert_str_eq(operate("g", "receive 0"), "ba,b");
    act(HWT_GPIB_CLEAR);
    act(HWT_GPIB_TRIGGER);
    operate("g", "command 14");
    ck_assert_str_eq(text_of("%s %s %s %s", last_text("g.sim.clears"), last_text("h.sim.clears"),
                             last_text("g.sim.triggers"), last_text("h.sim.triggers")),
                     "2 1 1 0");
    set("h.sim.status", "0x45");
    await_number("h.request", 0x45, 0);
    ck_assert_int_eq(last_sample("g.request").status, HWT_UNDEFINED);
}
END_TEST

START_TEST(a_driver_can_work_the_gpib_control_lines)
{
    run(IN_SLOTS(CONTROLLER("{ name = 'g'; driver = 'gpib_probe'; address = 3; }")), true);
    ck_assert_str_eq(act(HWT_GPIB_REMOTE_OFF), text_of("%X", HWT_GPIB_ATN));
    ck_assert_str_eq(act(HWT_GPIB_REMOTE_ON), text_of("%X", HWT_GPIB_ATN | HWT_GPIB_REN));
    for (hwt_gpib_action take = HWT_GPIB_TAKE_CONTROL; take <= HWT_GPIB_TAKE_CONTROL_SYNC; take++) {
        ck_assert_str_eq(act(HWT_GPIB_STANDBY), text_of("%X", HWT_GPIB_REN));
        ck_assert_str_eq(act(take), text_of("%X", HWT_GPIB_ATN | HWT_GPIB_REN));
    }
    ck_assert_str_eq(act(HWT_GPIB_INTERFACE_CLEAR), text_of("%X", HWT_GPIB_ATN | HWT_GPIB_REN));
}
END_TEST

START_TEST(a_serial_line_reads_to_an_end_byte_a_count_or_the_timeout)
{
    run(IN_CRATE(SERIAL_CARD("{ name = 's'; driver = 'serial_probe'; port = 15; baud = 19200; parity = 'even';"
                             "stop_bits = 2; data_bits = 7; timeout = 0.5; }")),
        true);
    ck_assert_str_eq(operate("s", "baud"), "19200");
    operate("s", "send");
    ck_assert_str_eq(operate("s", "receive 10 2C"), "a,");
    ck_assert_str_eq(operate("s", "receive 1"), "b");
    assert_contains(operate("s", "receive 1"), "timeout");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, vme_carries_each_width_in_each_space_in_big_endian_order);
    tcase_add_test(tests, vme_reports_bus_errors_and_keeps_a_driver_within_its_banks);
    tcase_add_test(tests, vectors_start_at_80_and_vme_user_polls_by_default);
    tcase_add_loop_test(tests, a_module_has_three_spaces_and_two_interrupts_on_either_carrier, 0, 2);
    tcase_add_test(tests, a_module_with_a_bad_prom_is_not_opened);
    tcase_add_loop_test(tests, gpib_carries_data_commands_and_service_requests, 0, 3);
    tcase_add_test(tests, a_driver_can_work_the_gpib_control_lines);
    tcase_add_test(tests, a_serial_line_reads_to_an_end_byte_a_count_or_the_timeout);
}
