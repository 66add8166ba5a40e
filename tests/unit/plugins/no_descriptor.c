#include <hwtree/types.h>

HWT_API const int something_else = 1;
