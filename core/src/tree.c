/* Starting, stopping and freeing a tree. */
#include "tree.h"
#include "base/text.h"
#include "channel/channel.h"
#include "channel/consumer.h"
#include "config/document.h"
#include "run/log.h"
#include "sim/model.h"

#include <stdlib.h>
#include <string.h>

hwt_tree *tree_create(const hwt_options *options)
{
    hwt_tree *tree = calloc(1, sizeof *tree);
    if (tree) {
        tree->simulated = options->simulate || options->replay;
        tree->has_models = options->simulate && !options->replay;
        tree->exposed = options->expose;
        tree->isolated = options->isolated_device;
        tree->bare = options->bare;
        tree->log_level = options->log_level ? options->log_level : HWT_LOG_INFO;
        tree->log = options->log;
        tree->log_context = options->context;
        pthread_mutex_init(&tree->state_lock, NULL);
        pthread_cond_init(&tree->state_changed, NULL);
        pthread_mutex_init(&tree->kept_lock, NULL);
        pthread_mutex_init(&tree->failure_lock, NULL);
        pthread_mutex_init(&tree->watcher.lock, NULL);
        pthread_mutex_init(&tree->tape.lock, NULL);
        pthread_mutex_init(&tree->log_tail.lock, NULL);
        /* Busy browsers must not keep a device from opening. */
        tree->growth_lock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
        saved_init(&tree->saved);
        pool_init(&tree->pool);
        timers_init(&tree->timers);
    }
    return tree;
}

static hwt_status start_threads(hwt_tree *tree, hwt_error *error)
{
    const int problem = timers_start(&tree->timers);
    if (problem || !pool_start(&tree->pool) || !crews_start(tree)) {
        return hwt_error_set(error, HWT_SYSTEM_ERROR, "cannot start a thread: %s",
                             problem ? strerror(problem) : "out of resources");
    }
    return HWT_OK;
}

static hwt_status call_adapters(hwt_tree *tree, bool after_start, hwt_error *error)
{
    for (size_t i = 0; i < tree->adapters.count; i++) {
        struct adapter *adapter = tree->adapters.items[i];
        hwt_error cause = {.message = "no cause given"};
        hwt_status (*hook)(hwt_tree *, const void *, void *, hwt_error *) =
            after_start ? adapter->def->after_start : adapter->def->start;
        const hwt_status status = hook ? hook(tree, adapter->settings, adapter->state, &cause) : HWT_OK;
        if (status != HWT_OK) {
            return hwt_error_set(error, status, "adapter '%s': %s", adapter->def->name, cause.message);
        }
        adapter->started = true;
    }
    return HWT_OK;
}

static hwt_status prepare_start(hwt_tree *tree, hwt_error *error)
{
    HWT_TRY(start_threads(tree, error));
    HWT_TRY(saved_read(tree, error));
    HWT_TRY(call_adapters(tree, false, error));
    return tape_start(tree, error);
}

hwt_status hwt_tree_start(hwt_tree *tree, hwt_error *error)
{
    if (tree->started || atomic_load(&tree->stopping)) {
        return hwt_error_set(error, HWT_REFUSED, "a tree can be started only once; load it again");
    }
    tree->started = true;
    hwt_status status = prepare_start(tree, error);
    if (status != HWT_OK) {
        hwt_tree_stop(tree, NULL);
        return status;
    }
    models_start(tree);
    lifecycle_start(tree);
    status = call_adapters(tree, true, error);
    if (status != HWT_OK) {
        hwt_tree_stop(tree, NULL);
    }
    return status;
}

void tree_close_reader(hwt_tree *tree)
{
    documents_close(&tree->reader);
    arena_free(&tree->reader.scratch);
}

void tree_note_failure(hwt_tree *tree, hwt_status status, const char *text)
{
    pthread_mutex_lock(&tree->failure_lock);
    if (tree->failure.status == HWT_OK) {
        hwt_error_set(&tree->failure, status, "%s", text);
    }
    pthread_mutex_unlock(&tree->failure_lock);
}

bool tree_request_began(hwt_tree *tree)
{
    atomic_fetch_add(&tree->async_requests, 1);
    return !atomic_load(&tree->stopping);
}

void tree_request_ended(hwt_tree *tree)
{
    if (atomic_fetch_sub(&tree->async_requests, 1) == 1 && atomic_load(&tree->stopping)) {
        pthread_mutex_lock(&tree->state_lock);
        pthread_cond_broadcast(&tree->state_changed);
        pthread_mutex_unlock(&tree->state_lock);
    }
}

static void await_requests(hwt_tree *tree)
{
    pthread_mutex_lock(&tree->state_lock);
    while (atomic_load(&tree->async_requests)) {
        pthread_cond_wait(&tree->state_changed, &tree->state_lock);
    }
    pthread_mutex_unlock(&tree->state_lock);
}

static void stop(hwt_tree *tree)
{
    if (!tree->started) {
        await_requests(tree);
        return;
    }
    lifecycle_halt(tree);
    await_requests(tree);
    for (size_t i = tree->adapters.count; i-- > 0;) {
        const struct adapter *adapter = tree->adapters.items[i];
        if (adapter->started && adapter->def->stop) {
            adapter->def->stop(adapter->state);
        }
    }
    lifecycle_close(tree);
    timers_close(&tree->timers);
    watcher_close(&tree->watcher);
    saved_flush(tree);
    tape_stop(tree);
    for (size_t i = 0; i < tree->devices.count; i++) {
        device_log_flush(tree->devices.items[i]);
    }
}

hwt_status hwt_tree_stop(hwt_tree *tree, hwt_error *error)
{
    if (!atomic_exchange(&tree->stopping, true)) {
        stop(tree);
    }
    pthread_mutex_lock(&tree->failure_lock);
    const hwt_status status = tree->failure.status;
    if (status != HWT_OK && error) {
        *error = tree->failure;
    }
    pthread_mutex_unlock(&tree->failure_lock);
    return status;
}

static void free_device(hwt_device *device)
{
    model_free(device->model);
    kept_free(device);
    tasks_free(device);
    machine_free_changes(device);
    device_log_flush(device);
}

void hwt_tree_destroy(hwt_tree *tree)
{
    if (!tree) {
        return;
    }
    hwt_tree_stop(tree, NULL);
    while (tree->consumers) {
        hwt_consumer_destroy(tree->consumers);
    }
    crews_close(tree);
    pool_close(&tree->pool);
    for (size_t i = 0; i < tree->channels.count; i++) {
        channel_free(tree->channels.items[i]);
    }
    for (size_t i = 0; i < tree->devices.count; i++) {
        free_device(tree->devices.items[i]);
    }
    saved_free(&tree->saved);
    free(tree->tape.text);
    free(tree->log_tail.entries);
    tree_close_reader(tree);
    registry_close(&tree->registry);
    arena_free(&tree->arena);
    free(tree);
}

hwt_status hwt_tree_export(hwt_tree *tree, const char *format, const hwt_device *device, FILE *out, hwt_error *error)
{
    hwt_status status = HWT_UNSUPPORTED;
    const locale_t before = uselocale(c_locale());
    for (size_t i = 0; status == HWT_UNSUPPORTED && i < tree->adapters.count; i++) {
        const struct adapter *adapter = tree->adapters.items[i];
        if (adapter->def->print) {
            status = adapter->def->print(tree, adapter->settings, format, device, out, error);
        }
    }
    uselocale(before);
    return status == HWT_UNSUPPORTED ? hwt_error_set(error, status, "no adapter can export '%s'", format) : status;
}

bool hwt_tree_is_simulated(const hwt_tree *tree)
{
    return tree->simulated;
}

bool hwt_tree_is_confined(const hwt_tree *tree)
{
    return tree->simulated && !tree->exposed;
}
