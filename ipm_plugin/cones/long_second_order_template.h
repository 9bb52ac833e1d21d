/* Long cones go one by one. */
#ifndef ONE_LANE
#define ONE_LANE
#endif
#define OPERATIONS long_cone_operations
#include "second_order_kernels.h"
