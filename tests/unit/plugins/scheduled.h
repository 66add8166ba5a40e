/* For test drivers that tell how the thread that polls them is scheduled. */
#ifndef TEST_SCHEDULED_H
#define TEST_SCHEDULED_H

#include <hwtree/driver.h>
#include <sched.h>
#include <stdio.h>

static hwt_status read_schedule(hwt_io *io, hwt_value *out)
{
    struct sched_param parameters;
    cpu_set_t cpus;
    sched_getparam(0, &parameters);
    sched_getaffinity(0, sizeof cpus, &cpus);
    out->s = hwt_io_state(io);
    snprintf(hwt_io_state(io), 64, "%s %d on %d", sched_getscheduler(0) == SCHED_FIFO ? "fifo" : "other",
             parameters.sched_priority, CPU_COUNT(&cpus));
    return HWT_OK;
}

static const hwt_channel_def channels[] = {{"schedule", .type = HWT_STRING, .read = read_schedule}};

#endif
