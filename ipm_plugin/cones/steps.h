/* Directions and their step lengths, as the kernels and span.pxd share them. */
#ifndef IPM_STEPS_H
#define IPM_STEPS_H
#include <stddef.h>

enum { WEIGHTS = 9 }; /* that are tried for a centrality corrector */

/* What a direction does to some entries. */
typedef struct {
    double inverse_primal, inverse_dual; /* the inverses of the longest steps that keep s and w in their cones */
    ptrdiff_t primal_block, dual_block;  /* the entries that end those steps, or -1 */
    double w_ds, s_dw, ds_dw;            /* sums, which give mu after any step */
} Tally;

typedef struct {
    double *reduced; /* the solution of the KKT system */
    double *ds, *dw;
    Tally tally;
    double primal_step, dual_step; /* the longest */
} Direction;

/* What a direction should do to the products of s and w. */
typedef enum {
    PREDICTOR, /* make them zero */
    CORRECTOR, /* make them mu, and cancel `trust` times the second-order term of `base` */
    CENTRALITY /* as an addition to `base`: bring them between `low` and `high` after the trial steps along it */
} Goal;

typedef struct {
    Goal goal;
    const Direction *base;
    double mu, trust;
    double low, high, primal_step, dual_step;
} Target;

#endif
