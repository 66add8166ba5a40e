#include "support/dispatcher.h"
#include "records/findings.h"
#include "support/images.h"

#include <cantProceed.h>
#include <dbAccess.h>
#include <dbLock.h>
#include <epicsThread.h>
#include <initHooks.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { DEEPEST_USUAL_DEPTH = 10, LONGEST_HOLD_SECONDS = 10, LOOK_AGAIN_MS = 20 };

/* Bindings, linked through `next_waiting`, oldest first. */
struct queue {
    struct binding *first, *last;
};

static struct {
    pthread_rwlock_t tree_lock;
    hwt_tree *tree;
    bool was_attached;
    struct binding *bindings;
    size_t most_events; /* that can wait at a time */
    hwt_consumer *consumer;
    epicsThreadId thread;
    int wake_fd;
    atomic_bool subscribing;
    _Atomic uint64_t turn; /* rises before each event is taken */
    _Atomic hwt_time hold_until;

    pthread_mutex_t lock; /* guards the rest */
    struct queue finished, held;
    bool stopping;
} dispatcher = {.tree_lock = PTHREAD_RWLOCK_INITIALIZER, .lock = PTHREAD_MUTEX_INITIALIZER};

static hwt_error no_memory = {HWT_NO_MEMORY, "out of memory"};

hwt_error *error_copy(const hwt_error *error)
{
    hwt_error *copy = malloc(sizeof *copy);
    return copy ? memcpy(copy, error, sizeof *copy) : &no_memory;
}

void error_free(hwt_error *error)
{
    if (error != &no_memory) {
        free(error);
    }
}

static void enqueue(struct queue *queue, struct binding *binding)
{
    pthread_mutex_lock(&dispatcher.lock);
    binding->next_waiting = NULL;
    *(queue->first ? &queue->last->next_waiting : &queue->first) = binding;
    queue->last = binding;
    pthread_mutex_unlock(&dispatcher.lock);
}

static struct binding *take_all(struct queue *queue)
{
    pthread_mutex_lock(&dispatcher.lock);
    struct binding *first = queue->first;
    queue->first = NULL;
    pthread_mutex_unlock(&dispatcher.lock);
    return first;
}

void dispatcher_add(struct binding *binding)
{
    binding->next = dispatcher.bindings;
    dispatcher.bindings = binding;
    dispatcher.most_events += binding->link.depth ? binding->link.depth : DEEPEST_USUAL_DEPTH;
}

const struct binding *dispatcher_bindings(void)
{
    return dispatcher.bindings;
}

void dispatcher_resubscribe(struct binding *binding)
{
    if (!atomic_load(&dispatcher.subscribing) || !binding->link.channel) {
        return;
    }
    const struct device_link *link = &binding->link;
    const bool listens = link->is_output || link->averages || binding->on_interrupt;
    hwt_subscription *next = listens ? hwt_subscribe(dispatcher.consumer, link->channel, link->depth, binding) : NULL;
    if (next || !listens) {
        hwt_unsubscribe(binding->subscription);
        binding->subscription = next;
        binding->subscribed_at = atomic_load(&dispatcher.turn);
    } else if (!binding->subscription) {
        ioc_log("hwtree: error: record %s cannot follow its channel: out of memory", binding->record->name);
    }
}

void dispatcher_on_completion(void *context, const hwt_sample *sample, const hwt_error *error)
{
    (void)sample;
    struct binding *binding = context;
    binding->error = error ? error_copy(error) : NULL;
    enqueue(&dispatcher.finished, binding);
    eventfd_write(dispatcher.wake_fd, 1);
}

static bool is_opening(const struct binding *binding)
{
    const hwt_state state = hwt_device_state(hwt_channel_device(binding->link.channel));
    const hwt_time until = atomic_load(&dispatcher.hold_until);
    return binding->described->role == HWT_ROLE_DRIVER && (!until || hwt_now() < until) &&
           (state == HWT_STATE_OFF || state == HWT_STATE_INIT);
}

bool dispatcher_hold(struct binding *binding)
{
    /* An output with no value waits in any case, to be shown the device's. */
    const bool holds = is_opening(binding) || (binding->link.is_output && binding->record->udf);
    if (holds) {
        enqueue(&dispatcher.held, binding);
        eventfd_write(dispatcher.wake_fd, 1);
    }
    return holds;
}

/* Gives whether some are still held. */
static bool release_held(bool all)
{
    bool some_remain = false;
    for (struct binding *binding = take_all(&dispatcher.held), *next = NULL; binding; binding = next) {
        next = binding->next_waiting;
        dbScanLock(binding->record);
        if (!all && is_opening(binding)) {
            enqueue(&dispatcher.held, binding);
            some_remain = true;
        } else if (!binding_resume(binding)) {
            binding_complete(binding);
        }
        dbScanUnlock(binding->record);
    }
    return some_remain;
}

/* Delivers every event that waits now; the bound only keeps a steady stream from starving the completions. */
static void deliver_events(void)
{
    hwt_event event;
    for (size_t left = dispatcher.most_events + 1; left > 0; left--) {
        /* Only this thread changes it, and whoever unsubscribes after the taking sees it through the consumer's lock.
         */
        const uint64_t turn = atomic_load_explicit(&dispatcher.turn, memory_order_relaxed) + 1;
        atomic_store_explicit(&dispatcher.turn, turn, memory_order_relaxed);
        if (!hwt_consumer_next(dispatcher.consumer, &event)) {
            return;
        }
        struct binding *binding = event.context;
        dbScanLock(binding->record);
        if (binding->subscribed_at == turn) {
            /* It may be of the subscription before, and older than what the record shows. */
            hwt_sample_release(&event.sample);
            hwt_get(event.channel, &event.sample);
        }
        binding_deliver(binding, &event.sample);
        dbScanUnlock(binding->record);
        hwt_sample_release(&event.sample);
    }
}

static void complete_all(struct binding *binding)
{
    for (struct binding *next = NULL; binding; binding = next) {
        next = binding->next_waiting;
        dbScanLock(binding->record);
        binding_complete(binding);
        dbScanUnlock(binding->record);
    }
}

static void dispatch(void *unused)
{
    (void)unused;
    struct pollfd watched[] = {{dispatcher.wake_fd, POLLIN, 0}, {hwt_consumer_fd(dispatcher.consumer), POLLIN, 0}};
    for (bool stopping = false; !stopping;) {
        pthread_mutex_lock(&dispatcher.lock);
        stopping = dispatcher.stopping;
        pthread_mutex_unlock(&dispatcher.lock);
        const bool paused = !interruptAccept;
        const bool holding = (paused && !stopping) || release_held(stopping);
        /* Taken first, so that a completion comes after the events that were published before it. */
        struct binding *finished = take_all(&dispatcher.finished);
        if (!paused) {
            deliver_events();
        }
        complete_all(finished);
        eventfd_t wakes = 0;
        if (!stopping && poll(watched, paused ? 1 : 2, holding ? LOOK_AGAIN_MS : -1) > 0 && watched[0].revents) {
            eventfd_read(dispatcher.wake_fd, &wakes);
        }
    }
}

/* The servers start after this, so no client sees a record that has yet to be shown its channel. */
static void start_dispatching(initHookState state)
{
    if (state != initHookAfterDatabaseRunning || !dispatcher.tree || dispatcher.thread) {
        return;
    }
    atomic_store(&dispatcher.hold_until, hwt_after(LONGEST_HOLD_SECONDS));
    atomic_store(&dispatcher.subscribing, true);
    for (struct binding *binding = dispatcher.bindings; binding; binding = binding->next) {
        dbScanLock(binding->record);
        if (binding->link.is_output && !binding->record->pact) {
            binding->extra->val_hash = transfer_hash(binding);
        }
        dispatcher_resubscribe(binding);
        dbScanUnlock(binding->record);
    }
    images_start(dispatcher.tree);
    deliver_events();
    const epicsThreadOpts options = {epicsThreadPriorityMedium, epicsThreadGetStackSize(epicsThreadStackBig), true};
    dispatcher.thread = epicsThreadCreateOpt("hwtree", dispatch, NULL, &options);
    if (!dispatcher.thread) {
        /* Records that went on showing their first value as good would be worse. */
        cantProceed("hwtree: cannot start the thread that updates the records\n");
    }
}

hwt_status dispatcher_attach(hwt_tree *tree, hwt_error *error)
{
    if (dispatcher.was_attached) {
        return hwt_error_set(error, HWT_REFUSED, "a process has one IOC, which serves one tree, once");
    }
    dispatcher.consumer = hwt_consumer_create(tree, NULL);
    dispatcher.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (!dispatcher.consumer || hwt_consumer_fd(dispatcher.consumer) < 0 || dispatcher.wake_fd < 0) {
        hwt_consumer_destroy(dispatcher.consumer);
        close(dispatcher.wake_fd);
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "out of memory or descriptors");
    }
    dispatcher.was_attached = true;
    dispatcher.tree = tree;
    initHookRegister(start_dispatching);
    return HWT_OK;
}

void dispatcher_detach(void)
{
    pthread_mutex_lock(&dispatcher.lock);
    dispatcher.stopping = true;
    pthread_mutex_unlock(&dispatcher.lock);
    eventfd_write(dispatcher.wake_fd, 1);
    if (dispatcher.thread) {
        epicsThreadMustJoin(dispatcher.thread);
    }
    images_stop();
    for (struct binding *binding = dispatcher.bindings; binding; binding = binding->next) {
        dbScanLock(binding->record);
        binding->link.channel = NULL;
        dbScanUnlock(binding->record);
    }
    pthread_rwlock_wrlock(&dispatcher.tree_lock);
    dispatcher.tree = NULL;
    pthread_rwlock_unlock(&dispatcher.tree_lock);
    hwt_consumer_destroy(dispatcher.consumer);
    close(dispatcher.wake_fd);
}

hwt_tree *dispatcher_borrow_tree(void)
{
    pthread_rwlock_rdlock(&dispatcher.tree_lock);
    return dispatcher.tree;
}

void dispatcher_return_tree(void)
{
    pthread_rwlock_unlock(&dispatcher.tree_lock);
}
