#ifndef VME_USER_ERROR_CHECK_H
#define VME_USER_ERROR_CHECK_H

#include <stdbool.h>

/* Whether the Tsi148 driver was told to report bus errors. */
bool kernel_reports_bus_errors(void);

#endif
