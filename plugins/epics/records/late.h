/* Channels that come after the load. An IOC can take no record once it runs. */
#ifndef EPICS_LATE_H
#define EPICS_LATE_H

#include "records/names.h"

#define USUAL_WAIT "5"

bool late_are_possible(const hwt_tree *tree);
/* Waits for the devices that describe themselves, and logs one that has not. False, at once, if SIGTERM or SIGINT waits
 * to be taken. */
bool late_wait(hwt_tree *tree, double seconds);
/* From now on, logs the channels beyond `naming->channel_count` that it would name. Its lists must live as long as the
 * tree. Once in a process. */
void late_watch(hwt_tree *tree, const struct naming *naming);

#endif
