#include "support.h"

#include <unistd.h>

#define TASKED "devices = ({ name = 't'; driver = 'tasked'; }, { name = 'clock'; driver = 'probe'; poll = 0.005; });"

static void let_time_pass(void)
{
    for (int i = 0; i < 5; i++) {
        await_fresh_sample("clock.a");
    }
}

static bool has_ticked_often(void *context)
{
    (void)context;
    return last_number("t.ticks") >= 40;
}

/* Each turn overruns, so a task that drifted would account for too few periods. */
START_TEST(every_period_of_a_periodic_task_is_run_or_counted)
{
    run(TASKED, false);
    const hwt_time before = hwt_now();
    send_to("t", "TASK 1 periodic 0.002 0.003");
    const hwt_time after = hwt_now();
    await_true(has_ticked_often, NULL);
    send_to("t", "CANCEL");
    const double most = (double)(hwt_now() - before) / 2e6;
    const double least = (last_number("t.phase") - (double)after) / 2e6;
    const double ticks = last_number("t.ticks");
    const double periods = ticks + read_number("t.sys.overruns");
    ck_assert_msg(periods > ticks && periods <= most && periods > least / 1.1 - 25, "%g of %g to %g", periods, least,
                  most);
    let_time_pass();
    ck_assert_double_eq(last_number("t.ticks"), ticks);
}
END_TEST

START_TEST(a_timer_fires_once_and_starting_it_again_replaces_it)
{
    run(TASKED, false);
    send_to("t", "TASK 1 once 3000");
    send_to("t", "TASK 1 once 0.001");
    await_number("t.fired", 1, 0);
    let_time_pass();
    ck_assert_double_eq(last_number("t.fired"), 1);
}
END_TEST

START_TEST(a_watch_runs_while_there_is_input_and_its_failure_loses_the_device)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    run(TASKED, false);
    send_to("t", text_of("TASK 1 watch %d", ends[0]));
    ck_assert_int_eq(write(ends[1], "abc", 3), 3);
    await_number("t.byte", 'c', 0);
    close(ends[1]);
    await_log("t: error: the pipe was closed");
}
END_TEST

START_TEST(a_watch_comes_back_after_one_rest_and_after_a_burst_of_them)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    run(TASKED, false);
    send_to("t", text_of("TASK 1 watch %d", ends[0]));
    for (unsigned char rests = 1; rests < 100; rests *= 3) {
        for (int i = 0; i < rests; i++) {
            send_to("t", "TASK 1 rest 0");
        }
        ck_assert_int_eq(write(ends[1], &rests, 1), 1);
        await_number("t.byte", rests, 0);
    }
    ck_assert_int_eq(write(ends[1], "z", 1), 1);
    for (const hwt_time limit = hwt_after(30); last_number("t.byte") != 'z';) {
        ck_assert_msg(hwt_now() < limit, "rests without end starve the watch");
        send_to("t", "TASK 1 rest 0");
    }
}
END_TEST

START_TEST(a_thread_is_cancelled_and_ends_before_its_device_closes)
{
    run(TASKED, false);
    send_to("t", "TASK 1 thread 0");
    await_number("t.from_thread", 1, 0);
    ck_assert_double_eq(last_number("t.fired"), 1);
    assert_contains(send_to("t", "TASK 1 thread 0"), "busy");
    send_to("t", "CANCEL");
    await_log("<thread ends: cancelled>");
    send_to("t", "RESET");
    clear_log();
    send_to("t", "TASK 1 thread 0");
    send_to("t", "TASK 1 periodic 0.001");
    await_number("t.from_thread", 1, 0);
    set("t.state", "off");
    ck_assert_str_eq(logged_between("<", ">"), "thread ends: cancelled, closed");
    send_to("t", "ON");
    let_time_pass();
    ck_assert_int_eq(last_sample("t.ticks").severity, HWT_INVALID);
}
END_TEST

TESTS(a_watch_comes_back_after_one_rest_and_after_a_burst_of_them, every_period_of_a_periodic_task_is_run_or_counted,
      a_timer_fires_once_and_starting_it_again_replaces_it,
      a_watch_runs_while_there_is_input_and_its_failure_loses_the_device,
      a_thread_is_cancelled_and_ends_before_its_device_closes)
