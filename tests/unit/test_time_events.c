/* Time events, on the demonstration timing board. */
#include "support.h"

#include <time.h>

#define BOARD(keys, events)                                                                                        \
    "devices = ({ name = 'card'; driver = 'mmio'; path = 'none'; devices = ({ name = 't'; driver = 'demo-timing';" \
    "banks = ({ base = 0; size = 0x1000; });" keys "events = (" events "); }); });"
#define THREE                                                                                       \
    "{ name = 'step'; terminal = 'out0'; }, { name = 'shot'; kind = 'pulse'; terminal = 'out1'; }," \
    "{ name = 'beat'; kind = 'clock'; terminal = 'out1'; }"

static const int64_t second = 1000000000;

/* A whole second that leaves time for enabling, even on a busy machine. */
static int64_t soon(void)
{
    return time(NULL) + 3;
}

static void schedule(const char *event, int64_t origin, const char *delay)
{
    set(text_of("t.%s.origin", event), text_of("%lld", (long long)origin));
    set(text_of("t.%s.delay", event), delay);
    set(text_of("t.%s.enabled", event), "true");
}

static hwt_consumer *watch(const char *name)
{
    hwt_consumer *consumer = hwt_consumer_create(tree, NULL);
    hwt_event first;
    hwt_subscribe(consumer, channel(name), 100, NULL);
    ck_assert(hwt_consumer_next(consumer, &first));
    return consumer;
}

/* "+5 -7": a rise 5 ns after the origin, and a fall 2 ns later. */
static const char *edges(hwt_consumer *consumer, int64_t origin)
{
    const char *text = "";
    read_text("t.out1");
    for (hwt_event event; hwt_consumer_next(consumer, &event);) {
        text = text_of("%s%s%c%lld", text, *text ? " " : "", event.sample.value.b ? '+' : '-',
                       (long long)(event.sample.time - origin * second));
    }
    return text;
}

START_TEST(all_kinds_keep_the_nanosecond)
{
    const int64_t origin = soon();
    run(_i ? BOARD("", THREE) : BOARD("interrupts = false;", THREE), true);
    hwt_consumer *steps = watch("t.out0");
    hwt_consumer *pulses = watch("t.out1");
    set("t.sim.latency", "2");
    set("t.shot.width", "3e-9");
    set("t.beat.width", "10e-9");
    set("t.beat.duty", "25e-9");
    set("t.beat.end", "0.000001057");
    schedule("step", origin - 86399, "86399.000000007");
    schedule("shot", origin, "0.000000029");
    schedule("beat", origin, "0.000001");
    await_text("t.beat.enabled", "false");
    await_text("t.step.enabled", "false");
    ck_assert_str_eq(edges(steps, origin), "+9");
    ck_assert_str_eq(edges(pulses, origin), "+31 -34 +1002 -1012 +1027 -1037 +1052 -1057");
    ck_assert_double_eq(last_number("t.step.measured"), 86399.000000009);
    ck_assert_int_eq(last_sample("t.shot.measured").time, origin * second + 31);
}
END_TEST

START_TEST(more_events_than_slots_fire_in_order_however_they_were_enabled)
{
    enum { COUNT = 24 };
    const char *events = "";
    for (int i = 0; i < COUNT; i++) {
        events = text_of("%s{ name = 'e%d'; terminal = 'out2'; },", events, i);
    }
    run(text_of(BOARD("", "%s"), events), true);
    const int64_t origin = soon();
    for (int i = COUNT; i-- > 0;) {
        set(text_of("t.e%d.level", i), i % 2 ? "false" : "true");
        schedule(text_of("e%d", i), origin, text_of("%g", i / 8.0));
    }
    for (int i = 0; i < COUNT; i++) {
        await_number(text_of("t.e%d.measured", i), i / 8.0, 0);
    }
    await_text("t.out2", "false");
}
END_TEST

START_TEST(an_event_that_finds_no_slot_is_flagged_and_never_fires_late)
{
    const char *events = "";
    for (int i = 0; i < 9; i++) {
        events = text_of("%s{ name = 'e%d'; terminal = 'out2'; },", events, i);
    }
    run(text_of(BOARD("", "%s"), events), true);
    const int64_t origin = soon();
    for (int i = 0; i < 9; i++) {
        schedule(text_of("e%d", i), origin, text_of("%de-9", i));
    }
    await_reason("t.e8.measured", "no slot was free");
    ck_assert_int_eq(last_sample("t.e8.enabled").severity, HWT_MAJOR);
    ck_assert_double_eq(last_number("t.sim.writes"), 8);
}
END_TEST

static void assert_refusal(const char *name, const char *value, const char *cause)
{
    ck_assert_int_eq(try_set(name, value), HWT_REFUSED);
    assert_contains(last_error.message, cause);
}

START_TEST(what_cannot_happen_is_refused)
{
    run(BOARD("", THREE), true);
    ck_assert_double_eq(set("t.step.origin", "1700000000.1234"), 1700000000.123);
    assert_refusal("t.step.enabled", "true", "its time has passed");
    assert_refusal("t.shot.enabled", "true", "its width is 0");
    set("t.beat.width", "1");
    assert_refusal("t.beat.enabled", "true", "longer than its width");
    ck_assert_double_eq(last_number("t.sim.writes"), 0);
    set("t.beat.duty", "2");
    schedule("beat", 0, "1000");
    assert_refusal("t.beat.delay", "5", "disable it first");
    set("t.shot.width", "1");
    set("t.shot.delay", "5000");
    assert_refusal("t.shot.enabled", "true", "event 'beat' drives terminal out1");
    ck_assert_int_eq(try_set("t.shot.delay", "86401"), HWT_OUT_OF_RANGE);
}
END_TEST

START_TEST(a_fast_clock_says_that_edges_were_lost_and_ends_when_disabled)
{
    run(BOARD("", THREE), true);
    set("t.beat.width", "50e-9");
    set("t.beat.duty", "100e-9");
    hwt_consumer *pulses = watch("t.out1");
    schedule("beat", soon(), "0");
    await_number("t.beat.measured", 0, 0);
    read_text("t.out1");
    set("t.beat.enabled", "false");
    await_text("t.out1", "false");
    ck_assert_str_eq(last_text("t.sim.out1"), "false");
    hwt_event event;
    uint64_t signs_of_loss = 0;
    while (hwt_consumer_next(pulses, &event)) {
        signs_of_loss += event.missed + (event.sample.status == HWT_DATA_LOST);
    }
    ck_assert_uint_gt(signs_of_loss, 0);
}
END_TEST

START_TEST(an_event_outlasts_a_loss_but_is_not_loaded_again_after_a_power_cut)
{
    run(BOARD("restore = true;", THREE), true);
    schedule("step", soon(), "1000.000000001");
    set("t.sim.fault", "mute");
    await_state("t", "error");
    set("t.sim.fault", "none");
    await_state("t", "on");
    ck_assert_str_eq(last_text("t.step.enabled"), "true");
    ck_assert_double_eq(last_number("t.step.delay"), 1000.000000001);
    set("t.sim.fault", "power_cycle");
    await_reason("t.step.measured", "did not hold it");
    await_state("t", "on");
    ck_assert_str_eq(last_text("t.step.enabled"), "false");
    ck_assert_double_eq(last_number("t.sim.writes"), 1);
}
END_TEST

START_TEST(faulty_events_are_reported)
{
    assert_refused(BOARD("", "{ name = 'a'; terminal = 'out9'; }"), "no terminal 'out9', only out0, out1");
    assert_refused(BOARD("", "{ name = 'sys'; terminal = 'out0'; }"), "reserved");
    assert_refused(BOARD("", THREE ", { name = 'shot'; terminal = 'out0'; }"), "another event has that name");
    assert_refused(BOARD("", "{ name = 'a'; terminal = 'out0'; kind = 'puls'; }"), "pulse");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, all_kinds_keep_the_nanosecond, 0, 2);
    tcase_add_test(tests, more_events_than_slots_fire_in_order_however_they_were_enabled);
    tcase_add_test(tests, an_event_that_finds_no_slot_is_flagged_and_never_fires_late);
    tcase_add_test(tests, what_cannot_happen_is_refused);
    tcase_add_test(tests, a_fast_clock_says_that_edges_were_lost_and_ends_when_disabled);
    tcase_add_test(tests, an_event_outlasts_a_loss_but_is_not_loaded_again_after_a_power_cut);
    tcase_add_test(tests, faulty_events_are_reported);
}
