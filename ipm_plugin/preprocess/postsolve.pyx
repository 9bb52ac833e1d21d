"""The steps that presolve took, and the exact way back through them for points and for rays.

Indices are constraints: the variables and then the rows. No step needs to know which sides are
active, only the signs of multipliers, so interior points pass through as well as vertices.

    FIX      x[subject] = value. Its terms are its column of P and of A at the time.
    MERGE    Row `other` is `value` times row or variable `subject`, which took over its tighter sides.
    FORCE    Row `subject` holds only with every variable at a bound. `value` is +1 if at its upper side.
    SLACK    Variable `subject` is only in row `other`, which took over its bounds and its cost.
    COMBINE  Multiples of the equation `subject` were subtracted from the rows in its terms.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport clip
from ..parameters.compiled cimport PRESOLVE


cdef inline double side(double value, bint is_ray) noexcept nogil:
    return 0 if is_ray and fabs(value) < INFINITY else value


cdef inline int removes_variable(const Reduction* step) noexcept nogil:
    return step.kind == FIX or step.kind == SLACK


cdef inline double dot(const PostsolveStack* stack, const Reduction* step, const double* v) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t p
    for p in range(step.first, step.first + step.length):
        total += stack.number[p] * v[stack.index[p]]
    return total


cdef void restore_x(const PostsolveStack* stack, double* x, bint is_ray) noexcept nogil:
    """Fills in the variables that were removed."""
    cdef Reduction* s
    cdef const Variable* v = stack.variable + stack.removed
    cdef Py_ssize_t k, p
    cdef double rest, size, lower, upper, level, value
    for k in range(stack.count - 1, -1, -1):
        s = stack.step + k
        v -= removes_variable(s)
        if s.kind == FIX:
            x[s.subject] = side(s.value, is_ray)
        elif s.kind == SLACK:
            rest = dot(stack, s, x)
            size = 0
            lower = side(v.lower, is_ray)
            upper = side(v.upper, is_ray)
            level = rest + s.value * clip(0, lower, upper)
            level = clip(level, side(v.row_lower, is_ray), side(v.row_upper, is_ray))
            value = (level - rest) / s.value
            for p in range(s.first, s.first + s.length):
                size += fabs(stack.number[p] * x[stack.index[p]])
            size = PRESOLVE.rounding * (size + fabs(level)) / fabs(s.value)  # within rounding of a bound is on it
            x[s.subject] = lower if value <= lower + size else upper if value >= upper - size else value


cdef void restore_dual(const PostsolveStack* stack, const double* x, double* dual, bint is_ray) noexcept nogil:
    """Fills in (z, y), which are zero where removed. A ray ignores the objective, and needs x = 0."""
    cdef Reduction* s
    cdef const Variable* v = stack.variable + stack.removed
    cdef Py_ssize_t k, p
    cdef double t
    cdef int i
    for k in range(stack.count - 1, -1, -1):
        s = stack.step + k
        v -= removes_variable(s)
        if s.kind == FIX:
            t = side(v.cost, is_ray)
            for p in range(s.first, s.first + s.length):
                i = stack.index[p]
                t += stack.number[p] * (x[i] if i < stack.n else dual[i])
            # Where one bound was chosen for the sign of t, the other sign is rounding.
            dual[s.subject] = clip(-t, v.lower, v.upper)
        elif s.kind == MERGE:
            if s.gave_upper if dual[s.subject] > 0 else s.gave_lower:
                dual[s.other] = dual[s.subject] / s.value
                dual[s.subject] = 0
        elif s.kind == FORCE:  # the least multiplier that gives every bound's the right sign
            t = 0
            for p in range(s.first, s.first + s.length):
                t = max(t, s.value * dual[stack.index[p]] / stack.number[p])
            dual[s.subject] = s.value * t
            for p in range(s.first, s.first + s.length):
                i = stack.index[p]
                dual[i] = min(s.value * dual[i] / stack.number[p] - t, 0.0) * s.value * stack.number[p]
        elif s.kind == SLACK:
            dual[s.subject] = -s.value * dual[s.other]
            t = dual[s.other] - side(v.cost, is_ray) / s.value
            dual[s.other] = t
        else:
            dual[s.subject] -= dot(stack, s, dual)


cdef void reduce_dual(const PostsolveStack* stack, double* dual) noexcept nogil:
    """The way forward: afterwards the entries that presolve kept are multipliers of the reduced problem."""
    cdef Reduction* s
    cdef const Variable* v = stack.variable
    cdef Py_ssize_t k
    for k in range(stack.count):
        s = stack.step + k
        if s.kind == MERGE:
            dual[s.subject] += s.value * dual[s.other]
        elif s.kind == SLACK:
            dual[s.other] += v.cost / s.value
        elif s.kind == COMBINE:
            dual[s.subject] += dot(stack, s, dual)
        v += removes_variable(s)
