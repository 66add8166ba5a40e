/* Where the hosted IOC listens. EPICS takes that from the environment, and would otherwise broadcast. */
#ifndef EPICS_NETWORK_H
#define EPICS_NETWORK_H

#include <hwtree/adapter.h>

void network_check(hwt_setup *setup, const hwt_list *interfaces);
/* Sets the variables, and describes the result in `summary`. */
hwt_status network_prepare(hwt_tree *tree, const hwt_list *interfaces, bool pvaccess, char *summary, size_t size,
                           hwt_error *error);

#endif
