#include "run/traffic.h"

#include <inttypes.h>
#include <stdio.h>

const char *traffic_show(char out[TRAFFIC_TEXT_SIZE], const hwt_traffic *traffic, const void *data, size_t count)
{
    const uint64_t *arguments = traffic->arguments;
    char escaped[TRAFFIC_SHOWN_BYTES];
    size_t used = (size_t)snprintf(out, TRAFFIC_TEXT_SIZE, "%.16s", traffic->operation);
    if (arguments[0] | arguments[1] | arguments[2] | arguments[3]) {
        used += (size_t)snprintf(out + used, TRAFFIC_TEXT_SIZE - used,
                                 "(%" PRIX64 ", %" PRIX64 ", %" PRIX64 ", %" PRIX64 ")", arguments[0], arguments[1],
                                 arguments[2], arguments[3]);
    }
    if (count && !traffic->width) {
        snprintf(out + used, TRAFFIC_TEXT_SIZE - used, " \"%s\"", hwt_escape(escaped, sizeof escaped, data, count));
    }
    for (size_t i = 0; traffic->width && i < count; i++) {
        if (used + 16 > TRAFFIC_TEXT_SIZE) {
            snprintf(out + used, TRAFFIC_TEXT_SIZE - used, " ...");
            break;
        }
        used += (size_t)snprintf(out + used, TRAFFIC_TEXT_SIZE - used, " %0*" PRIX32, (int)traffic->width * 2,
                                 traffic_element(data, i, traffic->width));
    }
    return out;
}
