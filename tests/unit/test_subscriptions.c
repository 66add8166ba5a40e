#include "support.h"

#include <poll.h>
#include <stdatomic.h>

#define SOFT(keys) "devices = ({ name = 's'; driver = 'soft'; channels = ({ name = 'x'; " keys " }); });"

static hwt_consumer *watch(const char *name, unsigned depth)
{
    hwt_consumer *consumer = hwt_consumer_create(tree, NULL);
    ck_assert_ptr_nonnull(hwt_subscribe(consumer, channel(name), depth, NULL));
    return consumer;
}

/* "value/missed" for each waiting event, with a '!' for each step of severity. */
static const char *drain(hwt_consumer *consumer)
{
    const char *text = "";
    for (hwt_event event; hwt_consumer_next(consumer, &event);) {
        const hwt_value value = event.sample.value;
        text = text_of("%s%g%.*s%s ", text, value.type == HWT_BOOL ? value.b : value.f, event.sample.severity, "!!!",
                       event.missed ? text_of("/%d", (int)event.missed) : "");
    }
    return text;
}

START_TEST(it_starts_with_the_present_and_a_trip_of_one_sample_is_seen)
{
    run(SOFT("type = 'bool';"), false);
    hwt_consumer *consumer = watch("s.x", 0);
    set("s.x", "true");
    set("s.x", "false");
    set("s.x", "false");
    ck_assert_str_eq(drain(consumer), "0 1 0 ");
}
END_TEST

START_TEST(a_slow_consumer_misses_counted_samples_and_ends_on_the_last)
{
    run(SOFT(""), false);
    hwt_consumer *consumer = watch("s.x", 3);
    for (int i = 1; i <= 100; i++) {
        set("s.x", text_of("%d", i));
    }
    ck_assert_str_eq(drain(consumer), "0 1 100/98 ");
}
END_TEST

START_TEST(a_deadband_never_hides_a_change_of_severity)
{
    run(SOFT("deadband = 1; alarm = { high = 1.6; };"), false);
    hwt_consumer *consumer = watch("s.x", 10);
    for (const char *const *value = (const char *const[]){"0.5", "1", "1.5", "1.75", "2", "1.25", NULL}; *value;
         value++) {
        set("s.x", *value);
    }
    ck_assert_str_eq(drain(consumer), "0 1.5 1.75! 1.25 ");
}
END_TEST

START_TEST(the_descriptor_is_readable_just_while_events_wait)
{
    run(SOFT(""), false);
    hwt_consumer *consumer = watch("s.x", 0);
    struct pollfd fd = {.fd = hwt_consumer_fd(consumer), .events = POLLIN};
    ck_assert_int_eq(poll(&fd, 1, 0), 1);
    drain(consumer);
    ck_assert_int_eq(poll(&fd, 1, 0), 0);
    set("s.x", "1");
    ck_assert_int_eq(poll(&fd, 1, 0), 1);
}
END_TEST

static atomic_int calls;
static atomic_bool unsubscribed, called_too_late;

static void write_back(const hwt_event *event)
{
    hwt_write(event->context, hwt_float(1), NULL, NULL, NULL);
    called_too_late = called_too_late || unsubscribed;
    calls++;
}

static bool was_called_often(void *context)
{
    (void)context;
    return calls > 20;
}

START_TEST(a_callback_may_write_to_its_device_and_none_runs_after_unsubscribing)
{
    run("devices = ({ name = 'p'; driver = 'probe'; poll = 0.0005; });", false);
    hwt_consumer *consumer = hwt_consumer_create(tree, write_back);
    hwt_subscription *subscription = hwt_subscribe(consumer, channel("p.a"), 0, channel("p.level"));
    await_true(was_called_often, NULL);
    hwt_unsubscribe(subscription);
    unsubscribed = true;
    await_fresh_sample("p.a");
    await_fresh_sample("p.a");
    ck_assert(!called_too_late);
    ck_assert_double_eq(last_number("p.level"), 1);
}
END_TEST

START_TEST(an_unknown_severity_counts_as_invalid)
{
    hwt_event event;
    run("devices = ({ name = 'a'; driver = 'alarming'; });", false);
    hwt_consumer *consumer = hwt_consumer_create(tree, NULL);
    ck_assert_int_eq(try_set("a.severity", "2"), HWT_OK);
    hwt_subscribe(consumer, channel("a.severity"), 0, NULL);
    ck_assert_int_eq(try_set("a.severity", "4"), HWT_OK);
    ck_assert(hwt_consumer_next(consumer, &event) && event.sample.severity == HWT_MAJOR);
    ck_assert(hwt_consumer_next(consumer, &event) && event.sample.severity == HWT_INVALID);
    ck_assert_int_eq(last_sample("a.severity").severity, HWT_INVALID);
}
END_TEST

TESTS(an_unknown_severity_counts_as_invalid, it_starts_with_the_present_and_a_trip_of_one_sample_is_seen,
      a_slow_consumer_misses_counted_samples_and_ends_on_the_last, a_deadband_never_hides_a_change_of_severity,
      the_descriptor_is_readable_just_while_events_wait,
      a_callback_may_write_to_its_device_and_none_runs_after_unsubscribing)
