/* A TCP connection to an instrument or a terminal server. */
#include <hwtree/serial.h>

struct settings {
    const char *endpoint;
};

static const hwt_key_def keys[] = {
    {HWT_KEY(struct settings, endpoint), .required = true, .help = "HOST:PORT, or [IPv6 address]:PORT"},
};

static hwt_status open_link(hwt_io *io)
{
    return hwt_fail(io, HWT_UNSUPPORTED, "this version of tcp cannot reach real hardware; run with --simulate");
}

static const hwt_ports ports = {.size = sizeof ports, .bus = &hwt_line_bus, .count = 1};

HWT_DRIVER(.name = "tcp", .summary = "TCP connection (simulation only)", .ports = &ports,
           .evidence = "Has only its settings and a simulated twin.", .settings = HWT_SETTINGS(struct settings, keys),
           .open = open_link);
