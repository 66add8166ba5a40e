/* The thread that brings samples and completions to the records. It processes them itself, so no burst can
 * overflow the IOC's callback queues. A process has one IOC, and so one tree and one dispatcher. */
#ifndef EPICS_DISPATCHER_H
#define EPICS_DISPATCHER_H

#include "support/binding.h"

/* Before iocInit, once. The thread starts when the database runs. */
hwt_status dispatcher_attach(hwt_tree *tree, hwt_error *error);
/* Every request must have completed. The records stay, invalid, and no longer touch the tree. */
void dispatcher_detach(void);

/* The tree, or NULL. It cannot be detached until dispatcher_return_tree, which must follow either way. */
hwt_tree *dispatcher_borrow_tree(void);
void dispatcher_return_tree(void);
/* A list through `next`, fixed after iocInit. */
const struct binding *dispatcher_bindings(void);

/* The rest is for a binding, whose record is locked. */
void dispatcher_add(struct binding *binding);
/* Drops the events that wait for it, and subscribes again if it needs events. */
void dispatcher_resubscribe(struct binding *binding);
/* True if its device is still opening for the first time. binding_resume then follows. */
bool dispatcher_hold(struct binding *binding);
/* An hwt_completion, whose context is the binding. Needs no lock. */
void dispatcher_on_completion(void *context, const hwt_sample *sample, const hwt_error *error);

/* Never NULL: when memory is short, it is an error that says so. */
hwt_error *error_copy(const hwt_error *error);
void error_free(hwt_error *error);

#endif
