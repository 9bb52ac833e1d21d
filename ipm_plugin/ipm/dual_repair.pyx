"""Removes the dual residual that late, ill-conditioned Newton systems leave in a nearly optimal iterate.

The multipliers of the equations move to clear the residual of the free variables, by a well-conditioned
least-squares problem. The multipliers of the bounds then take up the rest, which only adds a little to the gap.
"""

from ..data.standard_form cimport on_finite_side
from ..linalg.sparse cimport SUM, multiply_adjoint
from ..parameters.compiled cimport POLISH, REFINEMENT


cdef double* repair_dual(const Iterate* it, const Form* form, KKTSolver kkt, SolveContext context) except NULL nogil:
    """The new (z, y), in scratch memory. It leaves another factor in the back end."""
    cdef double* dual = context.resources.scratch.copy(it.dual, it.size)
    cdef double* residual = context.resources.scratch.copy(it.dual_residual, it.n)
    cdef Py_ssize_t j
    cdef double z
    if it.damps_free:
        clear_free_variables(it, form, dual, residual, kkt, context)
    for j in range(it.n):
        z = dual[j] - residual[j]
        dual[j] = on_finite_side(z, form.lower[j], form.upper[j])
    return dual


cdef int clear_free_variables(const Iterate* it, const Form* form, double* dual, double* residual, KKTSolver kkt,
                              SolveContext context) except -1 nogil:
    cdef double* work = context.resources.scratch.doubles(it.size)
    cdef double* step = context.resources.scratch.doubles(it.size)
    cdef Py_ssize_t n = it.n
    cdef Py_ssize_t k
    for k in range(n):
        work[k] = POLISH.weight if it.is_free[k] else 1
    for k in range(n, it.size):
        work[k] = POLISH.weight if form.lower[k] == form.upper[k] else REFINEMENT.held
    context.count(kkt.factor(work))
    for _ in range(POLISH.steps):
        for k in range(it.size):
            work[k] = -residual[k] if k < n and it.is_free[k] else 0
        context.count(kkt.estimate(work, step))
        multiply_adjoint(&form.A, SUM, step + n, work)
        for k in range(n):
            residual[k] += work[k]
        for k in range(n, it.size):
            dual[k] += step[k]
    return 0
