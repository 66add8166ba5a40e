/* An operation on a bridge, as text for people. */
#ifndef HWT_RUN_TRAFFIC_H
#define HWT_RUN_TRAFFIC_H

#include <hwtree/bus.h>

enum { TRAFFIC_TEXT_SIZE = 360, TRAFFIC_SHOWN_BYTES = 256 };

static inline uint32_t traffic_element(const void *data, size_t index, unsigned width)
{
    return width == 4   ? ((const uint32_t *)data)[index]
           : width == 2 ? ((const uint16_t *)data)[index]
                        : ((const uint8_t *)data)[index];
}

/* The operation with `count` elements of `data`: as text if it has no width, else in hex. Returns `out`. */
const char *traffic_show(char out[TRAFFIC_TEXT_SIZE], const hwt_traffic *traffic, const void *data, size_t count);

#endif
