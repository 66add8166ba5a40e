/* asyn's counterpart of plugins/source.c. */
#ifndef BENCH_ASYN_SOURCE_H
#define BENCH_ASYN_SOURCE_H

#include "../harness.h"
#include "../values.h"

#include <asynPortDriver.h>
#include <string>

class Source : public asynPortDriver
{
  public:
    /* Channel N is parameter N. The port has only the interfaces that it needs. */
    Source(const char *name, unsigned channels, bool blocking)
        : asynPortDriver(name, 1, asynFloat64Mask | asynInt32Mask | asynDrvUserMask, asynFloat64Mask,
                         blocking ? ASYN_CANBLOCK : 0, 1, 0, 0),
          count(channels)
    {
        int index = 0;
        lock();
        for (unsigned i = 0; i < count; i++) {
            createParam(("ch" + std::to_string(i)).c_str(), asynParamFloat64, &index);
        }
        createParam("scan", asynParamInt32, &index);
        createParam("fresh", asynParamFloat64, &fresh);
        unlock();
    }

    /* Faster than the base class's, which goes through the parameter library. */
    asynStatus readFloat64(asynUser *user, epicsFloat64 *value) override
    {
        if (user->reason != fresh) {
            *value = scan_value(scans, static_cast<unsigned>(user->reason)) + error;
            user->timestamp = scan_time;
            return asynSuccess;
        }
        readings += 1 + error;
        *value = static_cast<double>(readings);
        return epicsTimeGetCurrent(&user->timestamp) == 0 ? asynSuccess : asynError;
    }

    asynStatus readInt32(asynUser *, epicsInt32 *value) override
    {
        *value = static_cast<epicsInt32>(++scans);
        return publish_scan();
    }

    /* With the port locked. */
    asynStatus publish_scan()
    {
        updateTimeStamp(&scan_time);
        for (unsigned i = 0; i < count; i++) {
            setDoubleParam(static_cast<int>(i), scan_value(scans, i) + error);
        }
        return callParamCallbacks();
    }

    const unsigned error = spoilage();

  private:
    const unsigned count;
    int fresh = 0;
    epicsTimeStamp scan_time = {};
    uint64_t scans = 0, readings = 0;
};

#endif
