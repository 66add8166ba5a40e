/* One thread brings samples and completions to the records and processes them itself, so no burst can
 * overflow the IOC's callback queues. */
#include "binding.h"

#include <dbAccess.h>
#include <dbLock.h>
#include <dbScan.h>
#include <dbServer.h>
#include <dbStaticLib.h>
#include <epicsThread.h>
#include <poll.h>
#include <pthread.h>
#include <recGbl.h>
#include <recSup.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { EVENTS_PER_TURN = 256 };

/* Guarded by the record's lock, but for `error` while a request is under way. */
struct binding {
    struct binding *next, *next_finished;
    dbCommon *record;
    const struct record_type *type;
    hwt_channel *channel; /* NULL once the tree has stopped */
    bool on_interrupt;
    const hwt_sample *news; /* set while the record is processed only to show it */
    hwt_time shown;
    hwt_error *error; /* NULL if the last request succeeded */
};

static struct {
    hwt_tree *tree;
    struct binding *bindings;
    IOSCANPVT scan_list; /* never requested: it only lets SCAN be "I/O Intr" */
    hwt_consumer *consumer;
    epicsThreadId thread;
    int wake_fd;
    pthread_mutex_t lock; /* guards the rest */
    struct binding *finished;
    bool stopping;
} support = {.lock = PTHREAD_MUTEX_INITIALIZER};

static hwt_error no_memory = {HWT_NO_MEMORY, "failed, and no memory is left to say why"};

long binding_create(dbCommon *record, const struct record_type *type)
{
    const DBLINK *link = dbGetDevLink(record);
    hwt_error error = {.message = "its link must be @device.channel"};
    hwt_channel *channel =
        link->type == INST_IO ? hwt_channel_find(support.tree, link->value.instio.string, &error) : NULL;
    struct binding *binding = channel ? calloc(1, sizeof *binding) : NULL;
    if (!binding) {
        hwt_tree_log(support.tree, HWT_LOG_ERROR, "epics", "record %s: %s", record->name,
                     channel ? "out of memory" : error.message);
        record->pact = true;
        return S_dev_badInpType;
    }
    *binding = (struct binding){.next = support.bindings, .record = record, .type = type, .channel = channel};
    record->dpvt = support.bindings = binding;
    return 0;
}

long binding_scan_list(int detaching, dbCommon *record, IOSCANPVT *list)
{
    struct binding *binding = record->dpvt;
    if (binding) {
        binding->on_interrupt = !detaching;
    }
    *list = support.scan_list;
    return 0;
}

/* AMSG holds 39 characters, so it starts at the cause. */
static const char *gist(const char *message)
{
    const char *colon = strrchr(message, ':');
    return strlen(message) > 38 && colon && colon[1] == ' ' ? colon + 2 : message;
}

static void show(struct binding *binding, const hwt_sample *sample)
{
    dbCommon *record = binding->record;
    hwt_severity severity = HWT_NO_ALARM;
    char reason[512] = "";
    /* With RPRO set, VAL holds a put that is still to be sent. */
    if (!(binding->type->is_output && record->rpro)) {
        const char *loss =
            binding->type->store(record, hwt_channel_describe(binding->channel), sample->value, &severity);
        record->udf = false;
        alarm_raise(record, severity > sample->severity ? severity : HWT_NO_ALARM, HWT_OUT_OF_RANGE, loss);
    }
    if (sample->severity) {
        hwt_channel_reason(binding->channel, reason, sizeof reason);
    }
    alarm_raise(record, sample->severity, sample->status, *reason ? gist(reason) : hwt_status_name(sample->status));
    if (record->tse == epicsTimeEventDeviceTime && sample->time > 0) {
        epicsTimeFromTimespec(&record->time, &(struct timespec){sample->time / 1000000000, sample->time % 1000000000});
    }
    binding->shown = sample->time;
}

/* The channel's last sample, not the request's own: events that came meanwhile were left for this. */
static void show_outcome(struct binding *binding, const hwt_error *error)
{
    dbCommon *record = binding->record;
    hwt_sample sample;
    if (error) {
        alarm_raise(record, HWT_INVALID, error->status, gist(error->message));
    }
    hwt_get(binding->channel, &sample);
    show(binding, &sample);
    hwt_sample_release(&sample);
    if (error && record->tse == epicsTimeEventDeviceTime) {
        epicsTimeGetCurrent(&record->time);
    }
}

static void on_completion(void *context, const hwt_sample *sample, const hwt_error *error)
{
    (void)sample;
    struct binding *binding = context;
    hwt_error *copy = error ? malloc(sizeof *copy) : NULL;
    pthread_mutex_lock(&support.lock);
    binding->error = copy ? memcpy(copy, error, sizeof *copy) : error ? &no_memory : NULL;
    binding->next_finished = support.finished;
    support.finished = binding;
    pthread_mutex_unlock(&support.lock);
    eventfd_write(support.wake_fd, 1);
}

/* HWT_PENDING if the request goes on in the background. */
static hwt_status request(struct binding *binding, hwt_error *error)
{
    char origin[96] = "epics ";
    const size_t used = strlen(origin);
    const hwt_request how = {.origin = origin, .at_once = true};
    hwt_status status = HWT_OK;
    if (binding->type->is_output) {
        if (dbServerClient(origin + used, sizeof origin - used) != 0) {
            snprintf(origin + used, sizeof origin - used, "record %s", binding->record->name);
        }
        const hwt_value value = binding->type->load(binding->record);
        status = hwt_write(binding->channel, value, &how, NULL, error);
        if (status != HWT_WOULD_BLOCK) {
            return status;
        }
        status = hwt_write_async(binding->channel, value, &how, on_completion, binding, error);
    } else {
        status = hwt_read(binding->channel, &how, NULL, error);
        if (status != HWT_WOULD_BLOCK) {
            return status;
        }
        status = hwt_read_async(binding->channel, &how, on_completion, binding, error);
    }
    return status == HWT_OK ? HWT_PENDING : status;
}

void binding_process(dbCommon *record)
{
    struct binding *binding = record->dpvt;
    if (!binding || !binding->channel) {
        alarm_raise(record, HWT_INVALID, HWT_OFFLINE, "not bound to a running tree");
        return;
    }
    if (binding->news) {
        show(binding, binding->news);
        binding->news = NULL;
        return;
    }
    if (record->pact) {
        show_outcome(binding, binding->error);
        return;
    }
    hwt_error error;
    const hwt_status status = request(binding, &error);
    record->pact = status == HWT_PENDING;
    if (!record->pact) {
        show_outcome(binding, status == HWT_OK ? NULL : &error);
    }
}

/* An output takes the latest sample, as an older one would undo what an operator just saw set. */
static void deliver(struct binding *binding, const hwt_sample *queued)
{
    dbCommon *record = binding->record;
    const bool is_output = binding->type->is_output;
    hwt_sample latest = {0};
    dbScanLock(record);
    if (is_output) {
        hwt_get(binding->channel, &latest);
    }
    if (!record->pact && !record->rpro &&
        (is_output ? latest.time != binding->shown || record->udf : binding->on_interrupt)) {
        binding->news = is_output ? &latest : queued;
        record->udf = false;
        dbProcess(record);
        binding->news = NULL;
    }
    dbScanUnlock(record);
    hwt_sample_release(&latest);
}

/* Gives whether the thread must go on. */
static bool finish_requests(void)
{
    pthread_mutex_lock(&support.lock);
    struct binding *next = support.finished;
    const bool stopping = support.stopping;
    support.finished = NULL;
    pthread_mutex_unlock(&support.lock);
    while (next) {
        struct binding *binding = next;
        hwt_error *error = binding->error;
        next = binding->next_finished;
        dbScanLock(binding->record);
        binding->record->rset->process(binding->record);
        dbScanUnlock(binding->record);
        if (error != &no_memory) {
            free(error);
        }
    }
    return !stopping;
}

static void serve_records(void *unused)
{
    (void)unused;
    struct pollfd watched[] = {{hwt_consumer_fd(support.consumer), POLLIN, 0}, {support.wake_fd, POLLIN, 0}};
    for (bool running = true; running;) {
        eventfd_t wakes = 0;
        hwt_event event;
        poll(watched, 2, -1);
        if (watched[1].revents) {
            eventfd_read(support.wake_fd, &wakes);
        }
        running = finish_requests();
        for (int i = 0; (i < EVENTS_PER_TURN || !running) && hwt_consumer_next(support.consumer, &event); i++) {
            deliver(event.context, &event.sample);
            hwt_sample_release(&event.sample);
        }
    }
}

hwt_status bindings_prepare(hwt_tree *tree, hwt_error *error)
{
    if (support.tree) {
        return hwt_error_set(error, HWT_REFUSED, "a process can host only one IOC, and only once");
    }
    support.tree = tree;
    support.consumer = hwt_consumer_create(tree, NULL);
    support.wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (!support.consumer || hwt_consumer_fd(support.consumer) < 0 || support.wake_fd < 0) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "out of memory or descriptors");
    }
    scanIoInit(&support.scan_list);
    return HWT_OK;
}

static void unbind_records(void)
{
    for (struct binding *binding = support.bindings; binding; binding = binding->next) {
        dbScanLock(binding->record);
        binding->channel = NULL;
        dbScanUnlock(binding->record);
    }
}

hwt_status bindings_start(hwt_error *error)
{
    bool good = true;
    for (struct binding *binding = support.bindings; good && binding; binding = binding->next) {
        good = hwt_subscribe(support.consumer, binding->channel, binding->type->is_output ? 1 : 0, binding) != NULL;
    }
    const epicsThreadOpts options = {epicsThreadPriorityMedium, epicsThreadGetStackSize(epicsThreadStackBig), true};
    support.thread = good ? epicsThreadCreateOpt("hwtree", serve_records, NULL, &options) : NULL;
    if (!support.thread) {
        unbind_records();
        return hwt_error_set(error, HWT_NO_MEMORY, "out of memory or threads");
    }
    return HWT_OK;
}

void bindings_stop(void)
{
    pthread_mutex_lock(&support.lock);
    support.stopping = true;
    pthread_mutex_unlock(&support.lock);
    eventfd_write(support.wake_fd, 1);
    epicsThreadMustJoin(support.thread);
    unbind_records();
    hwt_consumer_destroy(support.consumer);
    close(support.wake_fd);
}
