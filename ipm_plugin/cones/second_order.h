#include "groups_of_cones.h"

enum { LARGEST_FACTORED = 4 }; /* entries of a cone that gives its block as the columns of W */
enum { SCALARS = 8, VECTORS = 4, WORK_VECTORS = 3 }; /* of a cone's state, and those that a group works in */

TABLES(ConeOperations, short_cone_operations)
TABLES(ConeOperations, long_cone_operations)
