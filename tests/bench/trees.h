/* Trees for the benchmark programs. Each function ends the program if it fails. */
#ifndef BENCH_TREES_H
#define BENCH_TREES_H

#include "harness.h"

#include <hwtree/app.h>
#include <hwtree/driver.h>

/* Loads and starts a config that can use the benchmarks' plugins. */
hwt_tree *tree_start(bool simulate, const char *format, ...) HWT_PRINTF(2, 3);
void tree_wait_on(hwt_tree *tree);
hwt_channel *tree_channel(hwt_tree *tree, const char *format, ...) HWT_PRINTF(2, 3);
hwt_consumer *tree_consumer(hwt_tree *tree, hwt_event_callback callback);
void tree_subscribe(hwt_consumer *consumer, hwt_channel *channel, unsigned depth, void *context);
void tree_send(hwt_tree *tree, const char *target, const char *message);

/* Runs `job` as driver code of a device that has the message JOB, and waits for it. One at a time. */
void tree_run_in_lane(hwt_tree *tree, const char *device, void (*job)(hwt_io *io, void *context), void *context);

#endif
