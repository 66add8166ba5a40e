/* Worker threads, made on demand so that blocked work never holds up other work. */
#ifndef HWT_RUN_POOL_H
#define HWT_RUN_POOL_H

#include "run/scheduling.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

struct work {
    struct work *next;
    void (*run)(struct work *work);
    bool quick; /* expected not to block, so no new thread is made on its account */
};

struct pool {
    pthread_mutex_t lock;
    pthread_cond_t all_gone;
    struct work *first, *last;
    struct worker *idle; /* a stack, so that surplus workers stay idle and retire */
    unsigned workers;
    unsigned quick_workers;
    bool waking;                         /* a worker is on its way to the queue */
    const struct scheduling *scheduling; /* may be NULL */
    int scheduling_problem;              /* of the first worker */
    bool closing;
    bool has_retired;
    pthread_t retired; /* the last thread to end; the next to end joins it */
};

void pool_init(struct pool *pool);
/* For the workers that are made from now on. */
void pool_set_scheduling(struct pool *pool, const struct scheduling *scheduling);
/* Makes the first worker, which stays: from then on work runs even if no more threads can be had. */
bool pool_start(struct pool *pool);
/* Finishes the queued work and joins every worker. */
void pool_close(struct pool *pool);
/* `work` must not be queued already. It may be submitted again once it has begun to run. */
void pool_submit(struct pool *pool, struct work *work);
/* Call before a wait. Does nothing outside a worker. */
void pool_about_to_block(void);
/* Waits for a semaphore that other work will post. */
void pool_await(sem_t *semaphore);

/* A joinable thread with a small stack and all signals blocked. Returns an errno value. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

#endif
