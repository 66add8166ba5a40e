#include <hwtree/driver.h>

HWT_API const hwt_driver_def hwtree_plugin = {.head = {HWT_ABI_VERSION + 1, sizeof(hwt_driver_def), HWT_KIND_DRIVER},
                                              .name = "too_new"};
