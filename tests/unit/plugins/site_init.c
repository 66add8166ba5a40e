#include <hwtree/regs.h>

static hwt_status run(hwt_io *io, const char *data)
{
    hwt_log(io, HWT_LOG_INFO, "site_init with %s", data ? data : "no data");
    return hwt_regs_write16(io, 0, 2, 0xE000);
}

HWT_INIT_PLUGIN(.name = "site_init", .run = run);
