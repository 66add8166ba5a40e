#include "boot_memory.h"

#include <stdlib.h>
#include <string.h>

void boot_memory_append(struct boot_memory *memory, uint8_t byte)
{
    if (memory->size + 1 < sizeof memory->head) {
        memory->head[memory->size++] = (char)byte;
    }
}

uint32_t boot_memory_version(const struct boot_memory *memory)
{
    static const char sign[] = "DEMO-DAQ";
    const char *next = memory->head + strlen(sign);
    uint32_t version = 0;
    bool is_good = strncmp(memory->head, sign, strlen(sign)) == 0;
    for (int part = 0; is_good && part < 3; part++) {
        char *end = NULL;
        is_good = *next == (part ? '.' : ' ');
        version = version << 8 | (is_good ? strtoul(next + 1, &end, 10) & 0xFF : 0);
        next = end;
    }
    return is_good ? version : 0;
}
