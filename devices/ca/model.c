#include <hwtree/model.h>

HWT_MODEL(.name = "ca", .summary = "Holds each PV under sim, and touches no network", .mirrors = true,
          .example =
              "channels = ( { name = \"level\"; type = \"float\"; pv = \"LEVEL\"; },"
              "{ name = \"setpoint\"; type = \"float\"; pv = \"SETPOINT\"; access = \"rw\"; min = 0; max = 10; } );");
