/* Looking at the installed plugins without a config, for help and documentation.
 *
 * A catalog serves one thread at a time. What it returns lives until it is closed.
 */
#ifndef HWTREE_CATALOG_H
#define HWTREE_CATALOG_H

#include <hwtree/adapter.h>
#include <hwtree/bus.h>
#include <hwtree/model.h>

HWT_BEGIN_DECLS

typedef struct hwt_catalog hwt_catalog;

typedef struct hwt_service_def {
    hwt_plugin_head head;
    const char *name;
    const char *summary;
    /* The rest is between the service and the core of the same release. */
    const char *version;
    const void *ops;
    bool resident; /* never unloaded */
} hwt_service_def;

/* Searches HWTREE_PLUGIN_PATH and the installed folder. The caller owns the result; NULL when memory is
 * short. */
HWT_API hwt_catalog *hwt_catalog_open(void);
HWT_API void hwt_catalog_close(hwt_catalog *catalog);

/* The names of the plugins found, models apart, sorted. NULL past the end. */
HWT_API const char *hwt_catalog_name(const hwt_catalog *catalog, size_t index);

/* Loads NAME or NAME.model. A description shows as the driver that it names, with its own summary, channels and
 * defaults, where a channel without a `type` counts as a float; a .cfg file that is none gives HWT_NOT_FOUND. Cast the
 * result to the descriptor that its `kind` names; it has every member of this version. NULL on failure. */
HWT_API const hwt_plugin_head *hwt_catalog_load(hwt_catalog *catalog, const char *name, hwt_error *error);

/* The keys that the core accepts on every device, and on every entry of its `channels`. */
HWT_API const hwt_settings_def *hwt_catalog_device_keys(void);
HWT_API const hwt_settings_def *hwt_catalog_channel_keys(void);
/* The further keys of an entry that defines its channel. */
HWT_API const hwt_settings_def *hwt_catalog_definition_keys(void);

/* The further keys of a device that has lines, and of one that has time events. */
HWT_API const hwt_settings_def *hwt_catalog_line_keys(void);
HWT_API const hwt_settings_def *hwt_catalog_timing_keys(void);

/* A row of a state machine's table. */
typedef struct hwt_transition {
    hwt_state from, to;
    bool on_request; /* a user may ask for it; otherwise only the core or the driver makes it */
} hwt_transition;

/* The machine of devices, or of groups. NULL past the end. */
HWT_API const hwt_transition *hwt_catalog_transition(bool of_groups, size_t index);

/* ---- What lies behind a loaded tree, for tools that test drivers. Safe in any thread. ---- */

typedef struct hwt_device_facts {
    const hwt_driver_def *driver;
    const hwt_model_def *model; /* NULL without one */
    bool is_twin;               /* the model runs in place of the driver's own code */
    double timeout;
    uint64_t spare[4];
} hwt_device_facts;

typedef struct hwt_channel_facts {
    const hwt_channel_def *row; /* as the driver or the model declared it */
    bool is_readable;           /* hwt_read asks the driver */
    double scale, offset;       /* from the row's units to the channel's */
    const char *terminal;       /* of a time event's `enabled`: the one that it drives; else NULL */
    uint64_t spare[4];
} hwt_channel_facts;

HWT_API hwt_device_facts hwt_device_inspect(const hwt_device *device);
HWT_API hwt_channel_facts hwt_channel_inspect(const hwt_channel *channel);
/* What the device's model says in `unnoticed`; NULL if nothing. */
HWT_API const char *hwt_device_unnoticed(const hwt_device *device, hwt_fault fault);

HWT_END_DECLS
#endif
