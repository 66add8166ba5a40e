#include "run/pool.h"
#include "base/clock.h"
#include "base/text.h"

#include <signal.h>

enum {
    STACK_SIZE = 512 * 1024,
    QUICK_WORKERS = 2,
    IDLE_SECONDS = 10,
};

struct worker {
    struct worker *next;
    struct pool *pool;
    pthread_cond_t wake;
    bool called;
    bool quick;
};

static _Thread_local struct worker *this_worker;

int thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int error = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return error;
}

static void *worker_main(void *argument);

static bool add_worker(struct pool *pool)
{
    pthread_t thread;
    if (thread_start(&thread, worker_main, pool) != 0) {
        return false;
    }
    /* It waits for the pool's lock, so it has done no work yet. */
    const int problem = pool->scheduling ? scheduling_apply(pool->scheduling, thread) : 0;
    if (pool->workers++ == 0) {
        pool->scheduling_problem = problem;
    }
    pool->waking = true;
    return true;
}

/* One worker is woken at a time, and it wakes the next. A burst of short work thus needs few threads. */
static void ensure_worker(struct pool *pool)
{
    if (!pool->first || pool->waking || pool->quick_workers >= QUICK_WORKERS) {
        return;
    }
    struct worker *worker = pool->idle;
    if (!worker) {
        add_worker(pool);
        return;
    }
    pool->idle = worker->next;
    pool->waking = worker->called = true;
    pthread_cond_signal(&worker->wake);
}

/* False when the worker should end. */
static bool await_call(struct pool *pool, struct worker *self)
{
    self->called = false;
    self->next = pool->idle;
    pool->idle = self;
    const hwt_time until = hwt_after(IDLE_SECONDS);
    while (!self->called && !pool->closing) {
        if (pool->workers == 1) {
            pthread_cond_wait(&self->wake, &pool->lock);
        } else if (!cond_wait_until(&self->wake, &pool->lock, until) && pool->workers > 1) {
            break;
        }
    }
    if (self->called) {
        return true;
    }
    struct worker **link = &pool->idle;
    while (*link != self) {
        link = &(*link)->next;
    }
    *link = self->next;
    return false;
}

static void run_queue(struct pool *pool, struct worker *self)
{
    while (pool->first) {
        struct work *work = pool->first;
        pool->first = work->next;
        self->quick = work->quick;
        pool->quick_workers += self->quick;
        ensure_worker(pool);
        pthread_mutex_unlock(&pool->lock);
        work->run(work);
        pthread_mutex_lock(&pool->lock);
        pool->quick_workers -= self->quick;
        self->quick = false;
    }
}

static void *worker_main(void *argument)
{
    struct pool *pool = argument;
    struct worker self = {.pool = pool, .wake = PTHREAD_COND_INITIALIZER};
    this_worker = &self;
    uselocale(c_locale());
    pthread_setname_np(pthread_self(), "hwtree-worker");

    pthread_mutex_lock(&pool->lock);
    do {
        pool->waking = false;
        run_queue(pool, &self);
    } while (await_call(pool, &self));

    const bool has_predecessor = pool->has_retired;
    const pthread_t predecessor = pool->retired;
    pool->retired = pthread_self();
    pool->has_retired = true;
    if (--pool->workers == 0) {
        pthread_cond_signal(&pool->all_gone);
    }
    pthread_mutex_unlock(&pool->lock);
    if (has_predecessor) {
        pthread_join(predecessor, NULL);
    }
    pthread_cond_destroy(&self.wake);
    this_worker = NULL;
    return NULL;
}

void pool_init(struct pool *pool)
{
    *pool = (struct pool){.lock = PTHREAD_MUTEX_INITIALIZER, .all_gone = PTHREAD_COND_INITIALIZER};
}

void pool_set_scheduling(struct pool *pool, const struct scheduling *scheduling)
{
    pthread_mutex_lock(&pool->lock);
    pool->scheduling = scheduling;
    pthread_mutex_unlock(&pool->lock);
}

bool pool_start(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    const bool started = pool->workers > 0 || add_worker(pool);
    pthread_mutex_unlock(&pool->lock);
    return started;
}

void pool_close(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    for (struct worker *worker = pool->idle; worker; worker = worker->next) {
        pthread_cond_signal(&worker->wake);
    }
    while (pool->workers) {
        pthread_cond_wait(&pool->all_gone, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    if (pool->has_retired) {
        pthread_join(pool->retired, NULL);
    }
}

void pool_submit(struct pool *pool, struct work *work)
{
    pthread_mutex_lock(&pool->lock);
    work->next = NULL;
    *(pool->first ? &pool->last->next : &pool->first) = work;
    pool->last = work;
    ensure_worker(pool);
    pthread_mutex_unlock(&pool->lock);
}

void pool_about_to_block(void)
{
    struct worker *self = this_worker;
    if (self && self->quick) {
        pthread_mutex_lock(&self->pool->lock);
        self->quick = false;
        self->pool->quick_workers--;
        ensure_worker(self->pool);
        pthread_mutex_unlock(&self->pool->lock);
    }
}

void pool_await(sem_t *semaphore)
{
    pool_about_to_block();
    while (sem_wait(semaphore) != 0) {
    }
}
