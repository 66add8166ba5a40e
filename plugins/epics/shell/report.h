/* What dbior and hwtreeReport print. */
#ifndef EPICS_REPORT_H
#define EPICS_REPORT_H

#include <hwtree/app.h>

/* `glob` may be NULL for all devices. False if it fits none, or there is no tree. */
bool report_devices(int level, const char *glob);
void report_messages(const hwt_device *device);

#endif
