/* The host's VME master, by way of Linux's vme_user. Only its simulated twin carries traffic. */
#include <hwtree/vme.h>

struct settings {
    const char *path;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, path), .is_path = true, .fallback = "/dev/bus/vme",
     .help = "the folder of the kernel's window devices"},
};

static hwt_status open_bridge(hwt_io *io)
{
    return hwt_fail(io, HWT_UNSUPPORTED, "this version of vme-user cannot reach real hardware; run with --simulate");
}

static const hwt_ports ports = {.size = sizeof ports, .bus = &hwt_vme_bus, .count = 1};

HWT_DRIVER(.name = "vme-user", .summary = "Host VME master (simulation only)",
           .evidence = "Has only its settings and a simulated twin. That the kernel driver delivers no interrupts is "
                       "from the source of vme_user in Linux 6.1.",
           .flags = HWT_NO_INTERRUPTS, .ports = &ports, .settings = HWT_SETTINGS(struct settings, keys),
           .open = open_bridge);
