"""Tests a semidefinite cone from its definition: a matrix is inside if it has a Cholesky factor.

Entry (i, j) has the unit √(uᵢᵢ uⱼⱼ), so nothing here changes when the matrix's rows and columns get other units.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, malloc

from ..linalg.hermitian cimport Shape, column_of, diagonal_entry, is_definite, scale_entries, shape_for, triangle
from ..linalg.sparse cimport norm
from ..runtime.memory cimport zero


cdef bint matrix_holds_within(const Cone* cone, const double* s, const double* sizes, double share) noexcept nogil:
    """Whether s is semidefinite once each diagonal entry has risen by this share of its size.

    Beside a diagonal entry that is still zero, each entry must be within that share of zero.
    """
    cdef Shape shape = shape_for(cone.size, False)
    cdef double* scaled = <double*>malloc((shape.size + shape.doubles) * sizeof(double))
    if not scaled:
        return False
    cdef double* inverse = scaled + shape.size  # of each row's unit
    zero(inverse, shape.order)
    cdef bint holds = norm(s, shape.size) < INFINITY
    cdef double diagonal
    cdef Py_ssize_t i, j
    for j in range(shape.order):
        diagonal = s[diagonal_entry(j)] + share * fabs(sizes[diagonal_entry(j)])
        holds &= 0 <= diagonal < INFINITY
        inverse[j] = 1 / sqrt(diagonal) if diagonal > 0 else 0
        for i in range(j):
            if not (inverse[i] and inverse[j]):
                holds &= fabs(s[triangle(j) + i]) <= share * fabs(sizes[triangle(j) + i])
    scale_entries(shape, s, inverse, scaled)
    for j in range(shape.order):
        scaled[diagonal_entry(j)] = 1
    holds = holds and is_definite(shape, scaled, 0, scaled + shape.size)
    free(scaled)
    return holds


cdef void clear_beside_zeros(const Cone* cone, double* w) noexcept nogil:
    """A row and column whose diagonal entry is not positive become zero."""
    cdef Py_ssize_t i, j
    for j in range(column_of(cone.size)):
        for i in range(j, -1, -1):
            if w[diagonal_entry(i)] <= 0 or w[diagonal_entry(j)] <= 0:
                w[triangle(j) + i] = 0


cdef void raise_diagonal(const Cone* cone, double share, double* w) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(column_of(cone.size)):
        w[diagonal_entry(j)] *= 1 + share


cdef void raise_to_diagonal(const Cone* cone, double* sizes) noexcept nogil:
    """Makes each size at least the geometric mean of those of its two diagonal entries."""
    cdef Py_ssize_t i, j
    cdef double root
    for j in range(column_of(cone.size)):
        root = sqrt(sizes[diagonal_entry(j)])
        for i in range(j):
            sizes[triangle(j) + i] = max(sizes[triangle(j) + i], root * sqrt(sizes[diagonal_entry(i)]))


cdef int diagonal_of(int i, int* found) noexcept nogil:
    """Lists the two diagonal entries of entry i, or none if it is one itself. Returns how many."""
    cdef int column = column_of(i)
    found[0] = <int>diagonal_entry(i - triangle(column))
    found[1] = <int>diagonal_entry(column)
    return 0 if i == found[1] else 2
