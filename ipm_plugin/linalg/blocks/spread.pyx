"""The factorization that a cluster holds, as the kernels see it."""

cimport cython

from ...runtime.memory cimport copy, doubles_of, new_doubles, new_flags, new_ints
from ...runtime.resources cimport Resources
from ..sparse cimport Matrix

import numpy as np


@cython.final
cdef class SpreadLDL(Factorization):
    """Hands each operation to a `SchurComplement`, in Python."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.losses = []
        self.uses_blas = True

    def __str__(self):
        return str(self.complement)

    cdef int analyse(self, const Symmetric* K, const unsigned char* bare) except -1 with gil:
        from .schur import SchurComplement, entries_of  # these import SciPy's graphs and Dask
        from .workers import Workers

        cdef const Matrix* M
        cdef int k
        pieces = []
        for k in range(K.count):
            M = &K.piece[k].entries
            pieces.append(
                (new_ints(M.start, M.columns + 1), new_ints(M.row, M.nnz), K.piece[k].row, K.piece[k].column)
            )
        self.size = K.size
        self.complement = SchurComplement(
            Workers(self.cluster, self.losses),
            entries_of(pieces),
            new_flags(K.sign, K.size).view(np.int8),
            new_flags(bare, K.size),
            new_ints(K.label, K.labelled),
        )
        self.complement.analyse(values_of(K, 0))
        self.factor_cost, self.solve_cost = self.complement.costs
        return 0

    cdef int load(self, const Symmetric* K, int first_piece, Resources resources) except -1 nogil:
        with gil:
            self.complement.load(values_of(K, first_piece))
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        with gil:
            return self.complement.factor(new_doubles(diagonal, self.size))

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        with gil:
            solution = self.complement.solve(new_doubles(rhs, self.size))
            copy(out, doubles_of(solution, self.size), self.size)
        return 0


cdef object values_of(const Symmetric* K, int first_piece):
    values = []
    cdef int k
    for k in range(first_piece, K.count):
        values.append(new_doubles(K.piece[k].entries.value, K.piece[k].entries.nnz))
    return np.concatenate(values)
