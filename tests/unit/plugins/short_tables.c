/* As if built when the descriptor and its rows had fewer members than now. */
#include <hwtree/driver.h>

static const struct {
    const char *name;
    unsigned count, first;
    hwt_type type;
    unsigned flags;
} channels[] = {{"x", 0, 0, HWT_INT, HWT_HELD}, {"y#", 2, 0, HWT_BOOL, HWT_HELD}};

static hwt_status must_not_be_seen(hwt_io *io)
{
    return hwt_fail(io, HWT_BAD_CONFIG, "the core read past the descriptor's size");
}

HWT_API const hwt_driver_def hwtree_plugin = {.head = {1, offsetof(hwt_driver_def, state_size), HWT_KIND_DRIVER},
                                              .name = "short_tables",
                                              .flags = HWT_SOFTWARE,
                                              HWT_CHANNELS(channels),
                                              .open = must_not_be_seen};
