"""The Cholesky factorization of a dense array, with signed pivots."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ...runtime.memory cimport Mark, copy, doubles_of, new_doubles, zero
from ...runtime.resources cimport current_resources
from ..sparse cimport scatter_dense
from .panel cimport PADDING, WIDEST, at, backward, entry, factor_panel, forward, update, update_room

cdef enum:
    PIECE = 1048576  # entries that are cleared between two looks at the clock


cdef int allocate_factor(DenseFactor* f, int size, bint single, Arena arena) except -1 nogil:
    """All signs start positive."""
    f.size = size
    f.lower = Block(values=new_values(size, size, single, arena), ld=size, single=single)
    f.sign = arena.filled(size, 1)
    f.inverse = arena.doubles(size)
    f.peak = arena.doubles(size)
    f.work = arena.doubles(update_room(size))
    return 0


cdef void* new_values(Py_ssize_t rows, Py_ssize_t columns, bint single, Arena arena) except NULL nogil:
    """Large blocks are not cleared, so that their pages are touched only when they are used."""
    cdef size_t size = (rows * columns + PADDING) * (4 if single else 8)
    return arena.zeroed(size) if size < 2**22 else arena.take(size)


cdef int clear(double* values, Py_ssize_t count, Resources resources) except -1 nogil:
    """In pieces, since touching gigabytes of new memory takes seconds."""
    cdef Py_ssize_t piece
    for piece in range((count + PIECE - 1) // PIECE):
        zero(values + piece * PIECE, min(count - piece * PIECE, PIECE))
        resources.check(min(count, PIECE))
    return 0


cdef int factor_in_place(DenseFactor* f, Resources resources) except -1 nogil:
    """Left-looking by panels. Returns the number of replaced pivots."""
    cdef int replaced = 0
    cdef int panel, first, source, width, j
    for panel in range((f.size + WIDEST - 1) // WIDEST):
        first = panel * WIDEST
        width = min(WIDEST, f.size - first)
        for j in range(first, first + width):
            f.peak[j] = fabs(entry(f.lower, j, j))
        for source in range(panel):
            resources.check(0.05 * (f.size - first) * width * WIDEST)
            update(f.size - first, width, WIDEST, at(f.lower, first, source * WIDEST), f.sign + source * WIDEST,
                   at(f.lower, first, first), NULL, f.work)
        replaced += factor_panel(f.size - first, width, at(f.lower, first, first), f.sign + first, f.peak + first,
                                 f.inverse + first, f.work)
    f.first_replaced = 0
    while replaced and f.peak[f.first_replaced] >= 0:
        f.first_replaced += 1
    return replaced


cdef void substitute(const DenseFactor* f, double* b) noexcept nogil:
    cdef int j
    forward(f.size, f.size, f.lower, f.inverse, b)
    for j in range(f.size):
        b[j] *= f.sign[j]
    backward(f.size, f.size, f.lower, f.inverse, b)


cdef int failing_pivot(const Matrix* P, double shift, Resources resources) except -2 nogil:
    """Where the Cholesky factorization of P + shift·I breaks down, or −1."""
    cdef Mark mark = resources.scratch.top
    cdef DenseFactor f
    cdef Py_ssize_t n = P.columns
    cdef Py_ssize_t j
    resources.reserve(8.0 * n * n, "the factor of P")
    allocate_factor(&f, P.columns, False, resources.scratch)
    clear(<double*>f.lower.values, n * n, resources)
    scatter_dense(P, <double*>f.lower.values, 1, n)
    for j in range(n):
        (<double*>f.lower.values)[j * (n + 1)] += shift
    j = f.first_replaced if factor_in_place(&f, resources) else -1
    resources.scratch.release(mark)
    return <int>j


@cython.final
cdef class Cholesky:
    """The factor of a semidefinite matrix plus diag(extra). Pivots that are only rounding are replaced."""

    cdef DenseFactor ldl
    cdef Arena arena

    def __init__(self, matrix, extra):
        cdef Resources resources = current_resources()
        cdef Py_ssize_t n = len(matrix)
        cdef Py_ssize_t j
        cdef const double* diagonal = doubles_of(extra, n)
        self.arena = Arena()
        allocate_factor(&self.ldl, <int>n, False, self.arena)
        cdef double* lower = <double*>self.ldl.lower.values
        flat = matrix.ravel("K")
        copy(lower, doubles_of(flat, n * n), n * n)
        with nogil:
            for j in range(n):
                lower[j * (n + 1)] = lower[j * (n + 1)] * (1 + 2 * DBL_EPSILON) + diagonal[j]
            factor_in_place(&self.ldl, resources)

    def solve(self, rhs):
        result = new_doubles(doubles_of(rhs, self.ldl.size), self.ldl.size)
        substitute(&self.ldl, doubles_of(result, self.ldl.size))
        return result
