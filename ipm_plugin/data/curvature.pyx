"""The compiled tests of a stored P: exact symmetry, diagonal dominance and a Cholesky factorization."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..linalg.direct.cholesky cimport failing_pivot as failing_dense_pivot
from ..linalg.direct.ldl cimport SparseLDL
from ..linalg.ordering.plan cimport Plan, make_plan
from ..linalg.sparse cimport Matrix, Sparse, get_diagonal
from ..linalg.symmetric cimport Submatrix, Symmetric
from ..runtime.memory cimport Arena, Mark
from ..runtime.resources cimport Resources, current_resources


def is_symmetric(Sparse P):
    """Reading the columns in order meets the entries of each row in order."""
    cdef const Matrix* M = &P.matrix
    cdef Arena arena = Arena.__new__(Arena)
    cdef int* cursor = <int*>arena.duplicate(M.start, (M.columns + 1) * sizeof(int))
    cdef Py_ssize_t j, p, mirror
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            mirror = cursor[M.row[p]]
            cursor[M.row[p]] += 1
            if mirror >= M.start[M.row[p] + 1] or M.row[mirror] != j or M.value[mirror] != M.value[p]:
                return False
    return True


def is_diagonally_dominant(Sparse P):
    cdef const Matrix* M = &P.matrix
    cdef Py_ssize_t j, p
    cdef double excess
    for j in range(M.columns):
        excess = 0
        for p in range(M.start[j], M.start[j + 1]):
            excess += M.value[p] if M.row[p] == j else -fabs(M.value[p])
        if not excess >= 0:
            return False
    return True


def failing_pivot(Sparse P, double shift):
    """A column at which the Cholesky factorization of P + shift · I breaks down, or None."""
    cdef Resources resources = current_resources()
    cdef Mark mark = resources.scratch.top
    cdef SparseLDL ldl = SparseLDL.__new__(SparseLDL)
    cdef const Matrix* M = &P.matrix
    cdef int found
    with nogil:
        if M.columns < 60 or <double>M.columns * M.columns < 10.0 * M.nnz:
            found = failing_dense_pivot(M, shift, resources)
        else:
            found = failing_sparse_pivot(M, shift, ldl, resources)
    resources.scratch.release(mark)
    return None if found < 0 else found


cdef int failing_sparse_pivot(const Matrix* P, double shift, SparseLDL ldl, Resources resources) except -2 nogil:
    cdef double* diagonal = resources.scratch.doubles(P.columns)
    cdef Symmetric K
    cdef Plan plan
    cdef int j
    K.size = P.columns
    K.sign = <signed char*>memset(resources.scratch.take(K.size), 1, K.size)
    K.count = 1
    K.labelled = 0
    K.piece[0] = Submatrix(entries=P[0], row=0, column=0)
    get_diagonal(P, diagonal)
    for j in range(K.size):
        diagonal[j] += shift
    make_plan(&K, NULL, 1, INFINITY, &plan, resources)
    ldl.adopt(&plan, False, False, resources)
    ldl.allocate(False, resources)
    ldl.load(&K, 0, resources)
    ldl.factor(diagonal, resources)
    return ldl.first_replaced
