/* A record's INP or OUT: "@device.channel [word...]". */
#ifndef EPICS_LINK_H
#define EPICS_LINK_H

#include "records/types.h"

struct device_link {
    hwt_channel *channel;
    uint64_t mask;  /* the channel's bits that the record stands for; 0 for all */
    unsigned depth; /* of its subscription; 0 for the usual */
    uint8_t shift;
    bool is_output : 1;
    bool averages : 1; /* show the mean of the samples since it was last processed */
    bool cached : 1;   /* take the last sample, and do not ask the device */
    bool plain : 1;    /* take no unit, limits, labels or description */
};

/* Reads `text`, which lacks the '@', and checks that the channel suits the record. `tree` may be NULL. */
hwt_status link_resolve(hwt_tree *tree, dbCommon *record, const char *text, struct device_link *link, hwt_error *error);

/* Before iocInit reads the links: visits each record of DTYP hwtree, with the text after the '@' or else NULL. */
void links_visit(void (*visit)(dbCommon *record, const char *text, void *context), void *context);

/* Before the records allocate: gives an array or a long string whose size is not set that of its channel. */
void link_size_record(hwt_tree *tree, dbCommon *record, const char *text);

#endif
