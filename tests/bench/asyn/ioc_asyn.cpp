#include "../ioc.h"
#include "source.h"

#include <callback.h>
#include <dbAccess.h>
#include <vector>

static std::vector<Source *> sources;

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
    /* Each port has a thread that looks for this flag every millisecond until iocInit. A hundred of them would slow the
     * start many times over, so they are let go in batches: never while a port is made, which would race with it. */
    for (unsigned device = 0; device < devices; device++) {
        sources.push_back(new Source(("s" + std::to_string(device)).c_str(), channels, false));
        if (device % 20 == 19 || device + 1 == devices) {
            interruptAccept = 1;
            sleep_seconds(device + 1 == devices ? 0.02 : 0.003);
            interruptAccept = 0;
        }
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

void side_started(void)
{
    for (Source *source : sources) {
        source->lock();
        source->publish_scan();
        source->unlock();
    }
}
