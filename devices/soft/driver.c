/* Channels that the config defines, and that hold what is written. */
#include <hwtree/driver.h>

static hwt_status accept(hwt_io *io, hwt_value *value)
{
    (void)io;
    (void)value;
    return HWT_OK;
}

static void define_channel(hwt_setup *setup, const void *settings, hwt_channel_def *def)
{
    (void)setup;
    (void)settings;
    def->flags = HWT_HELD;
    def->write = accept;
}

HWT_DRIVER(.name = "soft", .summary = "Channels of any type that hold what is written", .evidence = "Software only.",
           .flags = HWT_SOFTWARE, .define_channel = define_channel);
