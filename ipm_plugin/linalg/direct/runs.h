/* The sparse columns of a factor, in runs of equal length. Indices are places in the elimination order.

   A short column *scatters*: once it is finished, it subtracts its outer product at destinations that were stored
   for it. Other updates are *gathered* by the column that needs them, through its links. */
#ifndef IPM_RUNS_H
#define IPM_RUNS_H
#include <stddef.h>

enum { LONGEST_UNROLLED = 8 };

typedef struct {
    int column, offset; /* an entry of a sparse column, counted from the column's start */
} Link;

typedef struct {
    int first, end, length;
    int constants;          /* where its entries of K start; -1 for leaves of the tree, whose entries never change */
    int opens;              /* the first in a list of the panels that no earlier run scatters to, or -1 */
    ptrdiff_t destinations; /* where those start; -1 if it does not scatter */
} Run;

#endif
