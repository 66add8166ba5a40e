#include "run/log.h"
#include "base/text.h"

#include <stdio.h>

HWT_PRINTF(4, 0)
static void send_to_sink(const hwt_tree *tree, hwt_level level, const char *source, const char *format, va_list args)
{
    if (!tree->log) {
        return;
    }
    char message[1024];
    vsnprintf(message, sizeof message, format, args);
    /* Text from a device or a client must not be able to forge a log line. */
    utf8_mend(message);
    for (char *c = message; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7F) {
            *c = '?';
        }
    }
    tree->log(tree->log_context, level, source, message);
}

void device_vlog(hwt_device *device, hwt_level level, const char *format, va_list args)
{
    if (device_logs(device, level)) {
        send_to_sink(device->tree, level, device->info.name, format, args);
    }
}

void device_log(hwt_device *device, hwt_level level, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    device_vlog(device, level, format, args);
    va_end(args);
}

void hwt_tree_log(hwt_tree *tree, hwt_level level, const char *source, const char *format, ...)
{
    if (level <= tree->log_level) {
        va_list args;
        va_start(args, format);
        send_to_sink(tree, level, source, format, args);
        va_end(args);
    }
}
