/* Short cones go side by side. */
#define OPERATIONS short_cone_operations
#include "second_order_kernels.h"
