/* What a flash does to its device and to the others. */
#include "firmware_support.h"

#include <string.h>
#include <unistd.h>

#define SCRIPTED(sum) \
    SECTION("image='script.bin' sha1='" sum "'", TARGET("fpga", "<firmware-version>1.0</firmware-version>"))
#define ONE_MODULE(image) SECTION(image, "<target device='FB100'/>")
#define ON_SHARED_BUS                                                                                      \
    SOURCES IN_SLOTS(CONTROLLER("{ name = 'd'; driver = 'flashable_meter'; address = 3; gate = 'gate'; }," \
                                "{ name = 'dvm'; driver = 'hp3458a'; address = 22; poll = 0.02; }"))

/* Leaves the flash waiting half way, until the file `gate` is gone. */
static void begin_held_flash(const char *meta)
{
    write_file("gate", "");
    write_file("fw/meta.xml", meta);
    ck_assert_int_eq(hwt_write_async(channel("d.sys.firmware.update"), hwt_string("meta.xml"), NULL, NULL, NULL, NULL),
                     HWT_OK);
    await_number("d.sys.firmware.progress", 54, 0);
}

START_TEST(a_flash_holds_the_device_in_init_and_writes_no_output)
{
    write_good_files();
    run(SOURCES BOARD("init = ({ channel = 'output'; value = 1; });"
                      "channels = ({ name = 'output'; safe = 0; restore = true; });"),
        false);
    set("d.output", "7");
    clear_log();
    begin_held_flash(GOOD_META);
    ck_assert_str_eq(last_text("d.state"), "init");
    ck_assert_str_eq(last_text("d.sys.firmware.status"), "flashing fpga 2.0");
    await_severity("d.output", HWT_INVALID);
    await_severity("d.sys.firmware_version", HWT_INVALID);
    ck_assert_int_eq(try_set("d.output", "8"), HWT_OFFLINE);
    assert_contains(send_to("d", "OFF"), "refused: 'off' is forbidden while its firmware is being written");
    assert_contains(send_to("d", "RESET"), "refused: ");
    assert_contains(send_to("d", "PING"), "offline: device 'd' is in state init: its firmware is being updated");
    assert_contains(send_to("d", "FIRMWARE 2 good.xml"), "busy: another firmware update");
    ck_assert_str_eq(last_text("d.sys.firmware.stage"), "flashing");

    unlink("gate");
    await_text("d.sys.firmware.stage", "done");
    ck_assert_str_eq(last_text("d.state"), "on");
    await_text("d.sys.firmware_version", "2.0");
    ck_assert(last_number("d.sys.firmware.progress") == 100 && read_number("d.output") == 7);
    ck_assert_str_eq(logged_between("<", ">"), "flash [fpga] [] [2.0] 4");
}
END_TEST

START_TEST(a_dry_run_a_veto_and_a_device_that_is_off_change_nothing)
{
    write_good_files();
    run(SOURCES BOARD(""), false);
    ck_assert_str_eq(send_to("d", "firmware 1 good.xml DRY-RUN"),
                     "ok: verified fpga 2.0 (4 bytes); nothing was flashed");
    ck_assert_str_eq(last_text("d.sys.firmware.stage"), "verified");
    set("d.output", "200");
    ck_assert_str_eq(update_with(GOOD_META), "refused: the driver refuses: the output is live");
    assert_untouched();
    set("d.state", "off");
    assert_contains(update_with(GOOD_META), "offline: an update needs the state on or fault");
    ck_assert_str_eq(last_text("d.state"), "off");
}
END_TEST

static const char *const failures[][4] = {
    {"fail", SCRIPTED(FAIL_SHA1), "the flash of fpga failed: sector 3 does not erase", "fault"},
    {"blank", SCRIPTED(BLANK_SHA1), "was written, but device 'd' is in state fault: it has no firmware", "fault"},
    {"mute", SCRIPTED(MUTE_SHA1), "was written, but after 1 s device 'd' is in state error: the board is mute",
     "fault"},
    {"defunct", SCRIPTED(DEFUNCT_SHA1), "failed: the boot block is gone", "defunct"},
};

START_TEST(a_failed_flash_ends_in_fault_from_where_another_can_mend_it)
{
    write_good_files();
    write_file("fw/script.bin", failures[_i][0]);
    run("firmware = { sources = [ 'fw' ]; restart_timeout = 1; };" BOARD("retry = 0.01;"), false);
    assert_contains(update_with(failures[_i][1]), failures[_i][2]);
    ck_assert_str_eq(last_text("d.state"), failures[_i][3]);
    ck_assert_str_eq(last_text("d.sys.firmware.stage"), "failed");
    await_severity("d.sys.firmware.stage", HWT_MAJOR);
    await_severity("d.sys.firmware_version", HWT_INVALID);
    assert_contains(send_to("d", "ON"), "refused: ");

    const char *reply = update_with(SECTION(GOOD_IMAGE, TARGET("fpga", "<firmware-version>1.0</firmware-version>")));
    const bool is_defunct = strcmp(failures[_i][3], "defunct") == 0;
    assert_contains(reply, is_defunct ? "offline: " : "ok: flashed fpga 2.0 (4 bytes); the device reports version 2.0");
    ck_assert_str_eq(last_text("d.state"), is_defunct ? "defunct" : "on");
    ck_assert_uint_eq(count_of(log_text(), "internal error"), 0);
}
END_TEST

START_TEST(others_on_the_same_bus_go_on)
{
    write_good_files();
    run(ON_SHARED_BUS, true);
    begin_held_flash(ONE_MODULE(GOOD_IMAGE));
    set("dvm.sim.voltage", "1.25");
    await_number("dvm.voltage", 1.25, 0.01);
    ck_assert_double_eq_tol(read_number("dvm.voltage"), 1.25, 0.01);
    ck_assert_str_eq(last_text("d.state"), "init");
    unlink("gate");
    await_text("d.sys.firmware_version", "2.0");
    ck_assert_uint_eq(count_of(last_text("dvm.sys.history"), "\n"), 1);
}
END_TEST

START_TEST(a_flash_cut_off_by_its_bridge_stays_in_fault_when_that_returns)
{
    write_good_files();
    run(ON_SHARED_BUS, true);
    begin_held_flash(ONE_MODULE(GOOD_IMAGE));
    if (_i == 2) {
        set("gpib.sim.fault", "mute");
    } else {
        assert_contains(send_to("gpib", _i ? "RESET" : "OFF"), "ok: ");
    }
    await_text("d.sys.firmware.stage", "failed");
    unlink("gate");
    set("gpib.sim.fault", "none");
    set("gpib.state", "on");
    await_state("dvm", "on");
    await_fresh_sample("dvm.voltage");
    ck_assert_str_eq(last_text("d.state"), "fault");
    assert_contains(last_text("d.sys.reason"), _i == 2 ? "the flash " : "the flash was interrupted: ");
    assert_contains(update_with(ONE_MODULE(GOOD_IMAGE)), "ok: flashed 2.0");
    ck_assert_uint_eq(count_of(log_text(), "internal error"), 0);
}
END_TEST

START_TEST(a_bridge_takes_its_devices_along_and_waits_for_their_flashes)
{
    write_good_files();
    write_file("fw/one.xml", ONE_MODULE(GOOD_IMAGE));
    run(SOURCES "devices = ({ name = 'd'; driver = 'flashable_link'; gate = 'gate';"
                "devices = ({ name = 'below'; driver = 'flashable_meter'; gate = 'gate'; }); });",
        false);
    begin_held_flash(ONE_MODULE(GOOD_IMAGE));
    ck_assert_str_eq(last_text("below.sys.reason"), "the firmware of bridge 'd' is being updated");
    await_severity("below.output", HWT_INVALID);
    assert_contains(send_to("below", "FIRMWARE 1 one.xml"), "offline: ");
    unlink("gate");
    await_text("d.sys.firmware.stage", "done");
    await_all_on();

    write_file("gate", "");
    hwt_write_async(channel("below.sys.firmware.update"), hwt_string("one.xml"), NULL, NULL, NULL, NULL);
    await_text("below.sys.firmware.stage", "flashing");
    ck_assert_str_eq(send_to("d", "FIRMWARE 1 one.xml"), "busy: device 'below' below it is being flashed");
    unlink("gate");
    await_text("below.sys.firmware_version", "2.0");
}
END_TEST

START_TEST(a_version_that_did_not_change_raises_an_alarm)
{
    write_file("fw/script.bin", "stale");
    run(ON_SHARED_BUS, true);
    assert_contains(update_with(ONE_MODULE("image='script.bin' sha1='" STALE_SHA1 "'")),
                    "but the device reports version 1.0");
    await_severity("d.sys.firmware.stage", HWT_MINOR);
}
END_TEST

START_TEST(a_stop_ends_a_flash_in_fault)
{
    write_good_files();
    run(SOURCES BOARD(""), false);
    begin_held_flash(GOOD_META);
    hwt_tree_stop(tree, NULL);
    ck_assert_str_eq(last_text("d.state"), "fault");
    ck_assert_str_eq(last_text("d.sys.firmware.status"), "the flash of fpga was interrupted: the tree is stopping");
}
END_TEST

START_TEST(a_stop_at_any_moment_never_shows_a_half_written_device_as_on)
{
    write_good_files();
    run(SOURCES BOARD(""), false);
    hwt_write_async(channel("d.sys.firmware.update"), hwt_string("good.xml"), NULL, NULL, NULL, NULL);
    /* Not a wait for anything: it moves the stop through the update. */
    usleep((useconds_t)(_i * _i * 10));
    hwt_tree_stop(tree, NULL);
    const char *stage = last_text("d.sys.firmware.stage");
    assert_contains("refused failed done", stage);
    const bool was_cut = strstr(last_text("d.sys.firmware.status"), "interrupted") != NULL;
    ck_assert_str_eq(last_text("d.state"), was_cut ? "fault" : "off");
    ck_assert(strcmp(stage, "refused") != 0 || count_of(log_text(), "<flash") == 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_flash_holds_the_device_in_init_and_writes_no_output);
    tcase_add_test(tests, a_dry_run_a_veto_and_a_device_that_is_off_change_nothing);
    tcase_add_loop_test(tests, a_failed_flash_ends_in_fault_from_where_another_can_mend_it, 0,
                        sizeof failures / sizeof *failures);
    tcase_add_test(tests, others_on_the_same_bus_go_on);
    tcase_add_loop_test(tests, a_flash_cut_off_by_its_bridge_stays_in_fault_when_that_returns, 0, 3);
    tcase_add_test(tests, a_bridge_takes_its_devices_along_and_waits_for_their_flashes);
    tcase_add_test(tests, a_version_that_did_not_change_raises_an_alarm);
    tcase_add_test(tests, a_stop_ends_a_flash_in_fault);
    tcase_add_loop_test(tests, a_stop_at_any_moment_never_shows_a_half_written_device_as_on, 0, 30);
}
