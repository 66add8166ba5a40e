#include <hwtree/driver.h>

hwt_status function_that_nobody_has(hwt_io *io);

static hwt_status open_device(hwt_io *io)
{
    return function_that_nobody_has(io);
}

HWT_DRIVER(.name = "unresolved", .open = open_device);
