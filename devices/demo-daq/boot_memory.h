/* The firmware half of the digitiser's model. An image is whatever begins with "DEMO-DAQ major.minor.patch". */
#ifndef DEMO_DAQ_BOOT_MEMORY_H
#define DEMO_DAQ_BOOT_MEMORY_H

#include <hwtree/model.h>

struct boot_memory {
    char head[32];
    size_t size;
};

void boot_memory_append(struct boot_memory *memory, uint8_t byte);
/* The version that it boots, a byte for each part; 0 if it holds no image. */
uint32_t boot_memory_version(const struct boot_memory *memory);

#endif
