/* Cones side by side: each lane of a vector belongs to another cone. LANES cones are a *batch*. */
#include "groups_of_cones.h"
#include "lanes.h"

#define FOR_BATCHES(c, group) for (int c = 0; c < (group)->count; c += LANES)

/* One entry of each cone of a batch, whose first entries are at `first`. */
INLINE V entries(const double *v, const int *first) {
    V found;
    EACH(l, LANES) LANE(found, l) = v[first[l]];
    return found;
}

#define SET_ENTRIES(v, first, values) do { \
    V values_ = (values); \
    EACH(l, LANES) (v)[(first)[l]] = LANE(values_, l); \
} while (0)
