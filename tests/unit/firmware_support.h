/* What the tests of firmware updates share. */
#ifndef HWT_TEST_FIRMWARE_SUPPORT_H
#define HWT_TEST_FIRMWARE_SUPPORT_H

#include "support.h"

/* The sums are sha256sum's and sha1sum's, of files that hold just the word. */
#define GOOD_SHA256 "770e607624d689265ca6c44884d0807d9b054d23c473c106c72be9de08b7376c"
#define GOOD_SHA1 "fc19318dd13128ce14344d066510a982269c241b"
#define FAIL_SHA1 "a602e216eb44a3ac5e096036eeaaef6bb9159677"
#define DEFUNCT_SHA1 "c677247002356a738fea6564c0a1f8ddfd4a09c8"
#define BLANK_SHA1 "6184d6847d594ec75c4c07514d4bb490d5e166df"
#define MUTE_SHA1 "c38ad78f4410fc5c927a7a97b487c2e2832a7bd1"
#define STALE_SHA1 "a4e976a3d3fc6d0b40453de216fbbe2e9aaecdc4"

#define SOURCES "firmware = { sources = [ 'fw' ]; };"
#define BOARD(keys) "devices = ({ name = 'd'; driver = 'flashable'; gate = 'gate'; " keys " });"
#define TARGET(module, inside) "<target device='FB100' module='" module "'>" inside "</target>"
#define SECTION(attributes, targets) "<firmware version='2.0' " attributes ">" targets "</firmware>"
#define GOOD_IMAGE "image='good.bin' sha256='" GOOD_SHA256 "'"
#define GOOD_META SECTION(GOOD_IMAGE, TARGET("fpga", ""))

static inline void write_good_files(void)
{
    write_file("fw/good.bin", "good");
    write_file("fw/good.xml", GOOD_META);
}

static inline const char *update_with(const char *meta)
{
    write_file("fw/meta.xml", meta);
    return send_to("d", "FIRMWARE 1 meta.xml");
}

static inline void assert_untouched(void)
{
    ck_assert_str_eq(last_text("d.sys.firmware.stage"), "refused");
    ck_assert_str_eq(last_text("d.state"), "on");
    ck_assert_uint_eq(count_of(last_text("d.sys.history"), "init"), 1);
    ck_assert_uint_eq(count_of(log_text(), "<flash"), 0);
}

#endif
