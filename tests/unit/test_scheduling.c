#include "support.h"

#include <linux/capability.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PROBES(keys)                                                        \
    "devices = ({ name = 'a'; driver = 'scheduled'; poll = 0.01;" keys "}," \
    "{ name = 'b'; driver = 'scheduled'; poll = 0.01; });"

static int cpu_count(void)
{
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    return CPU_COUNT(&cpus);
}

static bool may_be_real_time(void)
{
    const bool may = sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){7}) == 0;
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    return may;
}

static void ignore(const hwt_event *event)
{
    (void)event;
}

START_TEST(a_lane_gets_its_priority_and_cpus_and_no_other_does)
{
    const bool may = may_be_real_time();
    run(text_of(PROBES("priority = 7; cpus = [%d];"), sched_getcpu()), false);
    hwt_subscribe(hwt_consumer_create(tree, ignore), channel("a.schedule"), 0, NULL);
    for (int i = 0; i < 10; i++) {
        await_fresh_sample("a.schedule");
        ck_assert_str_eq(last_text("a.schedule"), may ? "fifo 7 on 1" : "other 0 on 1");
        ck_assert_str_eq(last_text("b.schedule"), text_of("other 0 on %d", cpu_count()));
    }
    ck_assert_uint_eq(count_of(log_text(), "runs without"), !may);
}
END_TEST

START_TEST(the_keys_of_a_bridge_hold_below_it)
{
    write_bytes("memory", (char[64]){0}, 64);
    run(text_of("devices = ({ name = 'card'; driver = 'mmio'; path = 'memory'; cpus = [%d]; devices = ("
                "{ name = 'probe'; driver = 'scheduled_board'; banks = ({ base = 0; size = 64; }); }); });",
                sched_getcpu()),
        false);
    ck_assert_str_eq(last_text("probe.schedule"), "other 0 on 1");
}
END_TEST

START_TEST(what_the_system_refuses_is_a_warning)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct rights[2];
    ck_assert_int_eq(syscall(SYS_capget, &header, rights), 0);
    rights[0].effective &= ~(1U << CAP_SYS_NICE);
    ck_assert_int_eq(syscall(SYS_capset, &header, rights), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){0, 0}), 0);
    run("devices = ({ name = 'a'; driver = 'scheduled'; priority = 7; },"
        "{ name = 'b'; driver = 'scheduled'; cpus = [1023]; });",
        false);
    assert_contains(log_text(), "warning a: runs without its 'priority'");
    assert_contains(log_text(), "warning b: runs without its 'cpus'");
    ck_assert_str_eq(last_text("a.schedule"), text_of("other 0 on %d", cpu_count()));
}
END_TEST

START_TEST(devices_on_one_wire_must_agree)
{
    assert_refused("devices = ({ name = 'lan'; driver = 'tcp'; endpoint = '127.0.0.1:9'; priority = 5; devices = ("
                   "{ name = 'm'; driver = 'ls450'; priority = 6; }); });",
                   "it shares a lane with device 'lan'");
    assert_refused(PROBES("priority = 100;"), "'priority'");
    assert_refused(PROBES("cpus = [-1];"), "'cpu'");
}
END_TEST

TESTS(a_lane_gets_its_priority_and_cpus_and_no_other_does, the_keys_of_a_bridge_hold_below_it,
      what_the_system_refuses_is_a_warning, devices_on_one_wire_must_agree)
