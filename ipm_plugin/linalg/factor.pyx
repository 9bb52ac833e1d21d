"""What the sparse factorizations have in common."""

import numpy as np


cdef class Factor:
    """LDLᵀ of a quasi-definite matrix whose pivots' signs are known.

    The matrix is already in elimination order. `indptr` and `indices` give its lower triangle by columns, each
    column's diagonal first, and `factor` takes values in that layout.
    """

    def __init__(self, pattern, sign):
        self.indptr, self.indices = pattern
        self.start, self.row = pattern
        self.sign = np.ascontiguousarray(sign, np.int8)
        self.size = <int>self.sign.shape[0]

    def factor(self, values):
        """Returns how many pivots had to be replaced. `first_replaced` is then at or just after the first."""
        raise NotImplementedError

    def solve(self, double[::1] b):
        """Overwrites b with the solution."""
        if b.shape[0] != self.size:
            raise ValueError(f"the right-hand side has {b.shape[0]} entries, not {self.size}")
        with nogil:
            self.substitute(b)

    cdef int substitute(self, double[::1] b) except -1 nogil:
        with gil:
            raise NotImplementedError
