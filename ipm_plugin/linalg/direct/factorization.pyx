"""What the sparse and the dense factorization have in common."""


cdef class Factorization:
    """An LDLᵀ factor of a `Symmetric` matrix, without pivoting, for one pattern.

    After the analysis come `allocate`, in either precision, and `load`. Then `factor` and `solve` alternate.
    The costs are counted work, in about nanoseconds. `is_normal` says that all positive nodes are eliminated
    first and at once, which leaves a definite matrix: the normal equations.
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.parts = 1

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        return 0

    cdef bint release(self) noexcept nogil:
        """Frees what `allocate` took, and keeps the analysis. False if it cannot."""
        return False

    cdef void discard_values(self) noexcept nogil:
        """Returns to the system what the next factorization will compute anew."""

    cdef int load(self, const Symmetric* K, int first_piece, Resources resources) except -1 nogil:
        """Takes the values of this piece and of those after it."""
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        """Factors with sign · diagonal on the diagonal. Returns the number of pivots that had to be replaced."""
        return 0

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        return 0
