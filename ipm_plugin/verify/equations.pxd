from libc.math cimport INFINITY, fabs

from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Arena


cdef struct Equations:
    # K = [[P, Aᵀ], [A, 0]] at one point. Equation k is column k or row k − n, and value k is x[k] or y[k − n].
    const Form* form
    double* x
    double* dual  # (z, y)
    double* net  # Px of a column, Ax of a row, and the slack h − Gx of a cone's row
    double* terms  # the sum of the sizes of an equation's terms, with its constant
    double* largest  # of those terms
    double* residual  # in size. A cone's first row has its error against its terms, unless that is rounding.
    double* slope  # |P||x| + |q|: the objective's terms for a unit of each variable
    double worst  # the largest residual beyond rounding, as a share of its terms
    double widest  # and the largest in the user's units, with rounding
    double objective_terms
    double gradient_norm  # the largest entry of Px, q, Aᵀy and z
    Matrix rows  # Aᵀ, once the weights need it


cdef struct Sizes:
    # What the residuals of one point are measured against
    double* equation
    double* value
    double objective
    double* noise  # of each variable and row: a slack that counts as zero. It may be NULL.


cdef int allocate_equations(Equations* e, const Form* form, double* x, double* dual, Arena arena) except -1 nogil
cdef int evaluate(Equations* e) except -1 nogil


cdef inline double value_at(const Equations* e, Py_ssize_t k) noexcept nogil:
    """The size of value k."""
    return fabs(e.x[k] if k < e.form.n else e.dual[k])


cdef inline double side_of(const Equations* e, Py_ssize_t k) noexcept nogil:
    """The side that the multiplier of variable or row k points to, or zero without one."""
    if not e.dual[k]:
        return 0
    return e.form.upper[k] if e.dual[k] > 0 or k >= e.form.linear else e.form.lower[k]


cdef inline double beyond_rounding(double residual, double terms) noexcept nogil:
    """No point in float64 could avoid a smaller residual, whatever the tolerance."""
    return 0 if residual <= VERIFY.unavoidable * terms < INFINITY else residual


cdef inline double share_of(double part, double whole) noexcept nogil:
    """NaN counts as an infinite share."""
    cdef double share = part / whole if part else 0
    return share if share >= 0 else INFINITY


cdef inline bint has_drifted(const Equations* e, const Sizes* sizes, Py_ssize_t k) noexcept nogil:
    """Whether equation k has such large terms, for no reason, that not even their rounding is excused."""
    return 2 * VERIFY.heaviest * sizes.equation[k] < e.terms[k]


cdef inline double counted_residual(const Equations* e, const Sizes* sizes, Py_ssize_t k) noexcept nogil:
    return e.residual[k] if has_drifted(e, sizes, k) else beyond_rounding(e.residual[k], e.terms[k])
