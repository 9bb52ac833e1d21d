"""What the sparse and the dense factorization have in common."""

from .memory cimport doubles_of, new_doubles
from .resources cimport current_resources
from .sparse cimport Sparse


cdef class Factorization:
    """A factor of K = [[P + diag(h), Aᵀ], [A, −diag(g)]], for one pattern of P and A.

    After the analysis come `allocate`, in either precision, and `load`. Then `factor` and `solve` alternate.
    The costs are counted work, in about nanoseconds, and `is_normal` says that only the normal equations
    are left to factor.
    """

    def __cinit__(self):
        self.arena, self.parts = Arena.__new__(Arena), 1

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        return 0

    cdef bint release(self) noexcept nogil:
        """Frees what `allocate` took, and keeps the analysis. False if it cannot."""
        return False

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
        """Takes the values of P and A."""
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        """Factors for diagonal = (h, g). Returns the number of pivots that had to be replaced."""
        return 0

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        return 0

    def prepare(self, Sparse P, Sparse A, bint single=False):
        """Allocates the factor in this precision and loads the values. Returns the factorization."""
        cdef Resources resources = current_resources()
        if (A.matrix.columns, A.matrix.rows, P.matrix.columns) != (self.n, self.m, self.n):
            raise ValueError("these are not the matrices that were analysed")
        with nogil:
            self.allocate(single, resources)
            self.load(&P.matrix, &A.matrix, resources)
        return self

    def refactor(self, diagonal):
        cdef Resources resources = current_resources()
        cdef const double* values = doubles_of(diagonal, self.n + self.m)
        cdef int replaced
        with nogil:
            replaced = self.factor(values, resources)
        return replaced

    def solved(self, rhs):
        """K⁻¹ rhs."""
        cdef Resources resources = current_resources()
        result = new_doubles(NULL, self.n + self.m)
        cdef const double* given = doubles_of(rhs, self.n + self.m)
        cdef double* out = doubles_of(result, self.n + self.m)
        with nogil:
            self.solve(given, out, resources)
        return result
