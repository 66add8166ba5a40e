#include "../ioc.h"
#include "source.h"

#include <callback.h>

void side_define(void)
{
    load_definitions("devAsynFloat64.dbd", ASYN_DBD_DIR);
    load_definitions("devAsynInt32.dbd", ASYN_DBD_DIR);
    register_support();
}

void side_create(unsigned devices, unsigned channels)
{
    /* Each record takes a place of its own in the queue, and the default of 2000 would lose first values. */
    callbackSetQueueSize(static_cast<int>(devices * channels) + 2000);
    for (unsigned device = 0; device < devices; device++) {
        new Source(("s" + std::to_string(device)).c_str(), channels, false);
    }
}

void side_print_channel(FILE *out, unsigned device, unsigned channel)
{
    fprintf(out, "field(DTYP, \"asynFloat64\") field(INP, \"@asyn(s%u,0)ch%u\")", device, channel);
}

void side_print_trigger(FILE *out)
{
    fputs("field(DTYP, \"asynInt32\") field(INP, \"@asyn(s0,0)scan\")", out);
}

/* Each port sends its first values by itself. */
void side_started(void)
{
}
