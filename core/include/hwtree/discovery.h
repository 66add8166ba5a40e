/* For a driver with the flag HWT_DESCRIBES_ITSELF, which learns its channels from the hardware.
 *
 * A channel is known by its name, and lives as long as the tree. The config's `channels` and `init` apply to it when it
 * first appears. Threading and ownership are as in <hwtree/driver.h>.
 */
#ifndef HWTREE_DISCOVERY_H
#define HWTREE_DISCOVERY_H

#include <hwtree/driver.h>

HWT_BEGIN_DECLS

/* Copied, with all texts. No row may be a run. */
typedef struct hwt_discovery {
    hwt_table channels; /* of hwt_channel_def. A bit field comes after its word */
    hwt_table groups;   /* of hwt_group_def */
    uint64_t spare[4];
} hwt_discovery;

/* Says all that the hardware has now, beyond the driver's own tables. Call it in each `open`, and whenever that
 * changes.
 *
 * New channels are added, and known ones redescribed. Those left out, or whose type has changed, are gone: they are
 * invalid and refuse writes until they are declared again. HWT_BAD_CONFIG, now and from now on, if the config does not
 * suit them. */
HWT_API hwt_status hwt_declare(hwt_io *io, const hwt_discovery *discovery);
/* For `configure`: what the hardware had when it was last seen, so that `check` and the adapters know it at once. */
HWT_API void hwt_setup_declare(hwt_setup *setup, const hwt_discovery *discovery);

/* The row of a channel, for hwt_publish; and of a group, for hwt_set_state. HWT_NO_ROW if there is none, or it is gone.
 */
enum { HWT_NO_ROW = -2 };
HWT_API int hwt_find_row(const hwt_io *io, const char *name);
HWT_API int hwt_find_group(const hwt_io *io, const char *name);
/* In `read` and `write`: the channel's row. */
HWT_API unsigned hwt_io_row_number(const hwt_io *io);

HWT_END_DECLS
#endif
