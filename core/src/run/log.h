/* The log, which goes to the host's sink. */
#ifndef HWT_RUN_LOG_H
#define HWT_RUN_LOG_H

#include "tree.h"

static inline bool device_logs(const hwt_device *device, hwt_level level)
{
    return level <= atomic_load_explicit(&device->log_level, memory_order_relaxed);
}

void device_log(hwt_device *device, hwt_level level, const char *format, ...) HWT_PRINTF(3, 4);
void device_vlog(hwt_device *device, hwt_level level, const char *format, va_list args) HWT_PRINTF(3, 0);

#endif
