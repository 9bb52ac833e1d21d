#include "groups_of_cones.h"

enum { BATCH_VECTORS = 40 }; /* of a cone's state */

/* The geometry of one cone. kind.pxd describes both functions. `centre` is the direction of the shift. */
typedef struct {
    double (*deficit)(double alpha, int is_dual, const double *v, const double *centre);
    double (*normal_and_curvature)(double alpha, int is_dual, const double *v, double *normal);
} Geometry;

TABLES(ConeOperations, exponential_operations)
TABLES(ConeOperations, power_operations)
TABLES(Geometry, exponential_geometry)
TABLES(Geometry, power_geometry)
