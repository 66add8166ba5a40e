/* One thread that fires all of a tree's timers. */
#ifndef HWT_RUN_TIMER_H
#define HWT_RUN_TIMER_H

#include <hwtree/types.h>
#include <pthread.h>

/* Must live until the timers are closed. `fire` runs with no lock held and only hands work on. It may
 * still run just after the timer was cancelled or set again, so it must bear a needless call. */
struct timer {
    void (*fire)(struct timer *timer);
    hwt_time due;
    bool armed;
    struct timer *child, *sibling, *before; /* a pairing heap: arming can neither fail nor scan */
};

struct timers {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct timer *earliest;
    pthread_t thread;
    bool running;
};

void timers_init(struct timers *timers);
/* Returns an errno value. */
int timers_start(struct timers *timers);
void timers_close(struct timers *timers);

void timer_set(struct timers *timers, struct timer *timer, hwt_time due);
/* As timer_set, unless it is already due sooner. */
void timer_set_by(struct timers *timers, struct timer *timer, hwt_time due);
void timer_cancel(struct timers *timers, struct timer *timer);

/* The first instant after now in the series `previous` + n * `period`. */
hwt_time next_in_series(hwt_time previous, hwt_time period);

#endif
