/* Serves images as NTNDArrays, through the IOC's PVXS server. */
#ifndef EPICS_NTNDARRAY_H
#define EPICS_NTNDARRAY_H

#include <hwtree/types.h>

HWT_BEGIN_DECLS

/* Before iocInit. It is also the registrar of hwtreePva.dbd. */
void ntndarray_register(void);

HWT_END_DECLS
#endif
