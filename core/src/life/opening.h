/* Bringing a device up, a step at a time: the driver's open and reset, the config's init, restoring, then a
 * first reading. */
#ifndef HWT_RUN_OPENING_H
#define HWT_RUN_OPENING_H

#include "life/kept.h"

struct init_step {
    enum { INIT_BUS, INIT_WAIT, INIT_CHANNEL, INIT_PLUGIN } kind;
    const char *file; /* where the config has it */
    unsigned line;

    const hwt_interface *interface; /* INIT_BUS */
    const void *settings;
    double seconds;           /* INIT_WAIT */
    const char *channel_name; /* INIT_CHANNEL */
    hwt_setup *setup;         /* until the device has brought the channel */
    hwt_channel *channel;
    struct write write;
    const struct plugin *plugin; /* INIT_PLUGIN; closed already unless it is to be kept */
    const char *data;
};

struct opening {
    enum { OPEN_DRIVER, OPEN_RESET, OPEN_INIT, OPEN_RESTORE, OPEN_SCAN, OPEN_READ } stage;
    size_t cursor;
    bool resets;
    unsigned power_cuts; /* that its init makes good */
    struct restoring restoring;
    bool prepared;
    bool driver_is_open;
    hwt_time wait_until;
    struct write write;
    double cost; /* seconds of the lane's time */
};

/* Both run in the lane. A failure ends the try. */
hwt_status opening_step(hwt_io *io, bool *finished);
/* What comes before the driver's open: zeroes its state, and opens its place on the bus. */
hwt_status opening_prepare(hwt_io *io);
/* Closes the driver if it opened, and undoes what it deferred. */
void opening_undo(hwt_io *io);

/* Outputs are always read back. An input is left alone if it is read on request only. */
bool is_read_at_open(const hwt_channel *channel);

#endif
