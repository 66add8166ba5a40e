/* Device support: a record bound to a channel. */
#ifndef EPICS_BINDING_H
#define EPICS_BINDING_H

#include <dbCommon.h>
#include <devSup.h>
#include <hwtree/app.h>

/* How one record type holds a value. */
struct record_type {
    const char *name;
    const char *dset;
    bool is_output;
    /* Sets VAL. Gives NULL, or why the value does not arrive whole, and then also sets `severity`. */
    const char *(*store)(dbCommon *record, const hwt_channel_info *info, hwt_value value, hwt_severity *severity);
    hwt_value (*load)(const dbCommon *record); /* of an output */
};

/* record_types.c. Up to one with no name. */
extern const struct record_type record_types[];

/* binding.c: what the tables of device support call, with the record locked. */
long binding_create(dbCommon *record, const struct record_type *type);
long binding_scan_list(int detaching, dbCommon *record, IOSCANPVT *list);
void binding_process(dbCommon *record);

/* A process has one IOC, and so one tree to bind to. */
hwt_status bindings_prepare(hwt_tree *tree, hwt_error *error); /* before iocInit */
hwt_status bindings_start(hwt_error *error);                   /* after it */
/* Every request must have completed. The records stay, invalid, and no longer touch the tree. */
void bindings_stop(void);

/* alarm.c */
void alarm_raise(dbCommon *record, hwt_severity severity, hwt_status cause, const char *text);

#endif
