/* What is taken and what is refused, before the device is touched. */
#include "firmware_support.h"

#include <iconv.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REVISIONS "<hardware-revision>rev0</hardware-revision><hardware-revision> rev1\n</hardware-revision>"
#define FPGA TARGET("fpga", "")
#define DECLARING(encoding, letter) \
    "<?xml version='1.0' " encoding "?><firmware version='2" letter "' " GOOD_IMAGE ">" FPGA "</firmware>"
#define OTHER_BOARD "<target device='X'/>"

static const char *const accepted[][2] = {
    {SECTION("xmlns='http://www.cosylab.com/NDS/FirmwareMetaInfo/2012' " GOOD_IMAGE,
             TARGET("fpga", "<!-- all -->" REVISIONS "<firmware-version>1.0</firmware-version>")),
     "[fpga] [] [2.0] 4"},
    {SECTION("image='../fw/./good.bin' method='spi' sha1='" GOOD_SHA1 "'", TARGET("dsp", "")), "[dsp] [spi] [2.0] 4"},
    {SECTION(GOOD_IMAGE, OTHER_BOARD FPGA FPGA "<target device='FB100' module='dsp' method='jtag'/>"),
     "[fpga] [] [2.0] 4, [dsp] [jtag] [2.0] 4"},
    {"<release>" SECTION("image='absent' sha1='" FAIL_SHA1 "'", OTHER_BOARD) SECTION(GOOD_IMAGE, TARGET("dsp", ""))
         GOOD_META "</release>",
     "[dsp] [] [2.0] 4, [fpga] [] [2.0] 4"},
    {"\xEF\xBB\xBF<?xml version='1.0'?>\r\n" GOOD_META "\r\n", "[fpga] [] [2.0] 4"},
    {"<?xml version='1.0' encoding='ISO-8859-1'?><firmware version='2\xE9' " GOOD_IMAGE ">" FPGA "</firmware>",
     "[fpga] [] [2\xC3\xA9] 4"},
    {DECLARING("", "\xB5"), "[fpga] [] [2µ] 4"},
    {DECLARING("encoding='UTF-8'", "\xB5"), "[fpga] [] [2µ] 4"},
    {DECLARING("encoding='utf-16'", "µ"), "[fpga] [] [2µ] 4"},
    {DECLARING("encoding='ISO-8859-1'", "µ"), "[fpga] [] [2µ] 4"},
    {DECLARING("encoding = \"ISO-8859-15\"", "\xA4"), "[fpga] [] [2€] 4"},
    {"<Firmware VERSION='2.0' Method='SPI' " GOOD_IMAGE "><TARGET Device='FB100' Module='FPGA'/></Firmware>",
     "[fpga] [spi] [2.0] 4"},
};

START_TEST(the_driver_gets_each_image_that_fits)
{
    write_good_files();
    run(SOURCES BOARD(""), false);
    assert_contains(update_with(accepted[_i][0]), "ok: flashed ");
    ck_assert_str_eq(logged_between("<flash ", ">"), accepted[_i][1]);
}
END_TEST

static const char *const refused[][2] = {
    {"", "meta.xml:1: "},
    {"<firmware>\n<target>", "meta.xml:2: malformed XML"},
    {"<!-- \x81 -->" GOOD_META, "neither UTF-8 nor Latin-1"},
    {"\n<firmware image=“good.bin”/>", "meta.xml:2: malformed XML, on a line with a curly quote"},
    {"<!-- never closed\n" GOOD_META, "Comment not terminated"},
    {SECTION(GOOD_IMAGE " Image='other.bin'", FPGA), "has the attribute 'Image' twice"},
    {SECTION(GOOD_IMAGE, TARGET("fpga", "<Hardware-Revision>rev9</Hardware-Revision>")), "hardware revision 'rev9'"},
    {"\n<!DOCTYPE firmware>" GOOD_META, "meta.xml:2: a DOCTYPE is not allowed"},
    {"<!DOCTYPE firmware [<!ENTITY e SYSTEM 'good.bin'>]>" GOOD_META, "a DOCTYPE is not allowed"},
    {"<html/>", "<html> is no <firmware>"},
    {SECTION("xmlns='urn:other' " GOOD_IMAGE, FPGA), "must be in the namespace"},
    {SECTION("image='good.bin'", FPGA), "lacks a checksum"},
    {SECTION("image='good.bin' sha256='" GOOD_SHA1 "'", FPGA), "'sha256' must be 64 hexadecimal digits"},
    {SECTION("image='good.bin' sha1='" FAIL_SHA1 "'", FPGA), "(4 bytes) is " GOOD_SHA1 ", not " FAIL_SHA1},
    {SECTION(GOOD_IMAGE " sha1='" FAIL_SHA1 "'", FPGA), "wrong checksum: the sha1"},
    {"<all>" GOOD_META SECTION("image='good.bin' sha1='" FAIL_SHA1 "'", TARGET("dsp", "")) "</all>", "wrong checksum"},
    {"<firmware " GOOD_IMAGE ">" FPGA "</firmware>", "lacks the attribute 'version'"},
    {SECTION(GOOD_IMAGE, ""), "has no <target>"},
    {SECTION(GOOD_IMAGE, OTHER_BOARD), "is for the model X, but the device has FB100"},
    {SECTION(GOOD_IMAGE, TARGET("cpld", "")), "the module cpld, but the device has 'fpga', 'dsp'"},
    {SECTION(GOOD_IMAGE, "<target device='FB100'/>"), "the module (none named)"},
    {SECTION(GOOD_IMAGE, OTHER_BOARD "\n" TARGET("fpga", "<hardware-revision>rev10</hardware-revision>")),
     ":2: no target fits the device: the nearest is for the hardware revision 'rev10', but the device has rev1"},
    {SECTION(GOOD_IMAGE, TARGET("fpga", "<firmware-version>1</firmware-version>")),
     "version '1', but the device has 1.0"},
    {SECTION(GOOD_IMAGE, TARGET("fpga", "<hardware-revison>x</hardware-revison>")), "does not belong in <target>"},
    {SECTION(GOOD_IMAGE, TARGET("fpga", "rev0")), "<target> has stray text"},
    {SECTION(GOOD_IMAGE, TARGET("fpga", "<hardware-revision/>")), "must be one line"},
    {SECTION(GOOD_IMAGE, "<target device='FB100' module='fpga' revision='rev0'/>"), "unknown attribute 'revision'"},
    {SECTION(GOOD_IMAGE " method='usb'", FPGA), "no method 'usb', only 'jtag', 'spi'"},
    {"<all>" GOOD_META "\n" SECTION(GOOD_IMAGE " method='spi'", FPGA) "</all>", "the one at line 1 both fit"},
    {SECTION("image='absent.bin' sha1='" GOOD_SHA1 "'", FPGA), "absent.bin: No such file"},
    {SECTION("image='empty.bin' sha1='" GOOD_SHA1 "'", FPGA), "empty.bin is empty"},
    {SECTION("image='big.bin' sha1='" GOOD_SHA1 "'", FPGA), "too large: the device's limit is 1048576 bytes"},
    {SECTION("image='pipe' sha1='" GOOD_SHA1 "'", FPGA), "pipe is not a regular file"},
    {SECTION("image='../fw-old/good.bin' sha1='" GOOD_SHA1 "'", FPGA), "is not under the config's firmware sources"},
    {SECTION("image='../fw-old/absent' sha1='" GOOD_SHA1 "'", FPGA), "is not under"},
    {SECTION("image='link/good.bin' sha1='" GOOD_SHA1 "'", FPGA), "is not under"},
};

START_TEST(a_bad_file_is_refused_with_its_reason)
{
    write_good_files();
    write_file("fw-old/good.bin", "good");
    write_file("fw/empty.bin", "");
    write_file("fw/big.bin", "");
    ck_assert(truncate("fw/big.bin", (1 << 20) + 1) == 0 && mkfifo("fw/pipe", 0600) == 0 &&
              symlink("../fw-old", "fw/link") == 0);
    run(SOURCES BOARD(""), false);
    const char *reply = update_with(refused[_i][0]);
    assert_contains(reply, "refused: ");
    assert_contains(reply, refused[_i][1]);
    assert_contains(last_text("d.sys.firmware.status"), refused[_i][1]);
    assert_untouched();
}
END_TEST

static const char *update_in_encoding(const char *encoding, const char *text)
{
    char converted[2048];
    char *in = (char *)text;
    char *out = converted;
    size_t in_left = strlen(text);
    size_t out_left = sizeof converted;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    ck_assert_uint_eq(iconv(converter, &in, &in_left, &out, &out_left), 0);
    iconv_close(converter);
    write_bytes("fw/wide.xml", converted, sizeof converted - out_left);
    return send_to("d", "FIRMWARE 1 wide.xml dry-run");
}

START_TEST(utf_16_is_read_and_hides_no_doctype)
{
    const char *encoding = _i ? "UTF-16BE" : "UTF-16LE";
    write_good_files();
    run(SOURCES BOARD(""), false);
    assert_contains(update_in_encoding(encoding, "\xEF\xBB\xBF" GOOD_META), "ok: verified fpga 2.0");
    assert_contains(update_in_encoding(encoding, "\xEF\xBB\xBF<?xml version='1.0' encoding='UTF-8'?>" GOOD_META),
                    "ok: ");
    assert_contains(update_in_encoding(encoding, GOOD_META), "ok: verified fpga 2.0");
    assert_contains(update_in_encoding(encoding, "\xEF\xBB\xBF<!DOCTYPE a>" GOOD_META), "a DOCTYPE is not allowed");
}
END_TEST

START_TEST(the_meta_file_must_lie_under_a_source_which_may_be_a_link)
{
    write_good_files();
    write_file("fw-old/good.xml", GOOD_META);
    write_file("fw/huge.xml", "");
    ck_assert(symlink("fw", "current") == 0 && symlink("../fw-old/good.xml", "fw/out.xml") == 0 &&
              truncate("fw/huge.xml", 2 << 20) == 0);
    char here[512];
    ck_assert_ptr_nonnull(getcwd(here, sizeof here));
    run("firmware = { sources = [ 'current' ]; };" BOARD(""), false);
    assert_contains(send_to("d", text_of("FIRMWARE 1 %s/fw/good.xml dry-run", here)), "ok: verified");
    assert_contains(send_to("d", text_of("FIRMWARE 1 %s/fw-old/good.xml", here)), "is not under");
    assert_contains(send_to("d", text_of("FIRMWARE 1 %s/fw/out.xml", here)), "is not under");
    assert_contains(send_to("d", "FIRMWARE 1 ../fw-old/good.xml"), "there is no ../fw-old/good.xml under");
    assert_contains(send_to("d", "FIRMWARE 1 huge.xml"), "too large: the limit for meta-information");
    assert_contains(send_to("d", "FIRMWARE 1 good.xml dryrun"), "bad_type: 'dryrun' is not 'dry-run'");
    assert_contains(send_to("d", "FIRMWARE 1"), "too few parameters; write FIRMWARE ID META [dry-run]");
    ck_assert_int_eq(try_set("d.sys.firmware.update", ""), HWT_BAD_TYPE);
    assert_untouched();
}
END_TEST

START_TEST(there_are_no_sources_by_default_and_a_driver_with_no_flash_has_no_update)
{
    write_good_files();
    run("devices = ({ name = 'd'; driver = 'flashable'; }, { name = 's'; driver = 'soft'; });", false);
    assert_contains(send_to("d", "FIRMWARE 1 fw/good.xml"), "refused: the config lists no sources");
    assert_untouched();
    assert_contains(send_to("s", "FIRMWARE 1 fw/good.xml"), "has no message 'FIRMWARE'");
    ck_assert_ptr_null(hwt_channel_find(tree, "s.sys.firmware.update", NULL));
}
END_TEST

static const char *const bad_settings[][2] = {
    {"sources = [ '' ];", "a source must not be empty"},
    {"sources = [ 'fw',\n'test.cfg' ];", "test.cfg:2: firmware: the source"},
    {"sources = [ 'ftp://127.0.0.1/' ];", "neither an http nor an https URL"},
    {"sources = [ 'http://me:secret@127.0.0.1/' ];", "must not hold a user name"},
    {"sources = [ 'http://127.0.0.1/?a' ];", "must have no '?'"},
    {"sources = [ 'http://127.0.0.1:port/' ];", "is no valid URL"},
    {"sources = [ 'fw' ]; cacert = 'absent.pem';", "absent.pem': No such file"},
    {"source = [ 'fw' ];", "did you mean 'sources'?"},
    {"max_size = 0;", "'max_size' is 0, out of range"},
};

START_TEST(bad_settings_fail_the_load)
{
    write_good_files();
    assert_refused(text_of("firmware = { %s };" BOARD(""), bad_settings[_i][0]), bad_settings[_i][1]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_driver_gets_each_image_that_fits, 0, sizeof accepted / sizeof *accepted);
    tcase_add_loop_test(tests, a_bad_file_is_refused_with_its_reason, 0, sizeof refused / sizeof *refused);
    tcase_add_loop_test(tests, utf_16_is_read_and_hides_no_doctype, 0, 2);
    tcase_add_test(tests, the_meta_file_must_lie_under_a_source_which_may_be_a_link);
    tcase_add_test(tests, there_are_no_sources_by_default_and_a_driver_with_no_flash_has_no_update);
    tcase_add_loop_test(tests, bad_settings_fail_the_load, 0, sizeof bad_settings / sizeof *bad_settings);
}
