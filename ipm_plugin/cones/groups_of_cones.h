/* Curved cones of one kind and shape, and what the loop asks of them. */
#ifndef IPM_GROUPS_OF_CONES_H
#define IPM_GROUPS_OF_CONES_H
#include "steps.h"
#include "widths.h"

enum { MOST_LANES = 8 };

/* The arrays over the cones are padded to a multiple of MOST_LANES, by repeating the last cone. */
typedef struct {
    int count, size;
    int partner; /* as in `Cone` */
    int is_complex;
    const int *first;       /* the first entry of each cone */
    const ptrdiff_t *block; /* where its part of the blocks' values starts */
    const double *alpha;
    double *state; /* the kind's own memory */
} Group;

/* Complementarity is linearized as ds + H dw = c. A step may go the share `fraction` of the way to the boundary. */
typedef struct {
    /* Finds H, and writes it to the blocks in the kind's form. */
    void (*update_scaling)(const Group *group, const double *s, const double *w, double *blocks);
    /* Sets c for a corrector of either kind. */
    void (*build_rhs)(const Group *group, const Target *target, const double *s, double *c);
    /* Shortens the steps in the tally to those that these cones allow. */
    void (*step_length)(const Group *group, const Direction *d, double fraction, Tally *tally);
    /* The same for base + weight * corrector, for each weight up to `heaviest`. */
    void (*weighted_steps)(const Group *group, int is_dual, const double *base, const double *corrector,
                           double fraction, double heaviest, double *inverse_steps);
    /* The least product of a slack and its multiplier after these steps. On the central path each is mu. */
    double (*least_product)(const Group *group, const double *s, const double *w, const Direction *d,
                            double primal_step, double dual_step);
} ConeOperations;

static inline void shorten_steps(Tally *tally, ptrdiff_t entry, double inverse_primal, double inverse_dual) {
    if (inverse_primal > tally->inverse_primal) {
        tally->inverse_primal = inverse_primal;
        tally->primal_block = entry;
    }
    if (inverse_dual > tally->inverse_dual) {
        tally->inverse_dual = inverse_dual;
        tally->dual_block = entry;
    }
}

#endif
