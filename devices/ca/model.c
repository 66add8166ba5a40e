#include <hwtree/model.h>

HWT_MODEL(.name = "ca", .summary = "Holds each PV under sim, and touches no network", .mirrors = true);
