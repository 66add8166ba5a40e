#include "scheduled.h"

HWT_DRIVER(.name = "scheduled", .flags = HWT_SOFTWARE | HWT_BLOCKING, HWT_CHANNELS(channels), .state_size = 64);
