#include "run/timer.h"
#include "base/clock.h"
#include "run/pool.h"

static struct timer *meld(struct timer *a, struct timer *b)
{
    if (!a || !b) {
        return a ? a : b;
    }
    struct timer *root = b->due < a->due ? b : a;
    struct timer *other = root == a ? b : a;
    other->before = root;
    other->sibling = root->child;
    if (root->child) {
        root->child->before = other;
    }
    root->child = other;
    return root;
}

static struct timer *meld_siblings(struct timer *first)
{
    struct timer *pairs = NULL;
    while (first) {
        struct timer *a = first;
        struct timer *b = a->sibling;
        first = b ? b->sibling : NULL;
        struct timer *pair = meld(a, b);
        pair->sibling = pairs;
        pairs = pair;
    }
    struct timer *root = NULL;
    while (pairs) {
        struct timer *next = pairs->sibling;
        pairs->sibling = NULL;
        root = meld(root, pairs);
        pairs = next;
    }
    return root;
}

static void disarm(struct timers *timers, struct timer *timer)
{
    if (!timer->armed) {
        return;
    }
    if (timer == timers->earliest) {
        timers->earliest = NULL;
    } else {
        *(timer->before->child == timer ? &timer->before->child : &timer->before->sibling) = timer->sibling;
        if (timer->sibling) {
            timer->sibling->before = timer->before;
        }
    }
    timers->earliest = meld(timers->earliest, meld_siblings(timer->child));
    timer->child = timer->sibling = NULL;
    timer->armed = false;
}

static void arm(struct timers *timers, struct timer *timer, hwt_time due)
{
    disarm(timers, timer);
    timer->due = due;
    timer->armed = true;
    timers->earliest = meld(timers->earliest, timer);
    if (timers->earliest == timer) {
        pthread_cond_signal(&timers->changed);
    }
}

static void *timers_main(void *argument)
{
    struct timers *timers = argument;
    pthread_setname_np(pthread_self(), "hwtree-timers");
    pthread_mutex_lock(&timers->lock);
    while (timers->running) {
        struct timer *timer = timers->earliest;
        if (!timer) {
            pthread_cond_wait(&timers->changed, &timers->lock);
        } else if (timer->due > hwt_now()) {
            cond_wait_until(&timers->changed, &timers->lock, timer->due);
        } else {
            disarm(timers, timer);
            pthread_mutex_unlock(&timers->lock);
            timer->fire(timer);
            pthread_mutex_lock(&timers->lock);
        }
    }
    pthread_mutex_unlock(&timers->lock);
    return NULL;
}

void timers_init(struct timers *timers)
{
    *timers = (struct timers){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
}

int timers_start(struct timers *timers)
{
    pthread_mutex_lock(&timers->lock);
    const int error = thread_start(&timers->thread, timers_main, timers);
    timers->running = error == 0;
    pthread_mutex_unlock(&timers->lock);
    return error;
}

void timers_close(struct timers *timers)
{
    pthread_mutex_lock(&timers->lock);
    const bool was_running = timers->running;
    timers->running = false;
    pthread_cond_signal(&timers->changed);
    pthread_mutex_unlock(&timers->lock);
    if (was_running) {
        pthread_join(timers->thread, NULL);
    }
}

void timer_set(struct timers *timers, struct timer *timer, hwt_time due)
{
    pthread_mutex_lock(&timers->lock);
    arm(timers, timer, due);
    pthread_mutex_unlock(&timers->lock);
}

void timer_set_by(struct timers *timers, struct timer *timer, hwt_time due)
{
    pthread_mutex_lock(&timers->lock);
    if (!timer->armed || due < timer->due) {
        arm(timers, timer, due);
    }
    pthread_mutex_unlock(&timers->lock);
}

void timer_cancel(struct timers *timers, struct timer *timer)
{
    pthread_mutex_lock(&timers->lock);
    disarm(timers, timer);
    pthread_mutex_unlock(&timers->lock);
}

hwt_time next_in_series(hwt_time previous, hwt_time period)
{
    const hwt_time now = hwt_now();
    return now < previous ? previous : previous + ((now - previous) / period + 1) * period;
}
