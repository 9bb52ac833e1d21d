cimport cython
from cpython.object cimport PyObject

from .factorization cimport Factorization
from .layout cimport Layout
from .memory cimport Mark
from .ordering cimport Plan
from .panel cimport Block
from .resources cimport Resources


cdef struct Lane:
    # What one thread works in
    double* b  # the right-hand side, in elimination order
    double* work  # zero between columns
    double* column
    double* blas
    int* position
    int* target
    int replaced, first_replaced


cdef struct Numeric:
    Layout* layout
    Lane* lane
    double* constant  # the entries of K, in the layout's columns
    double* entry  # of the sparse columns of L D
    double* inverse  # of a sparse column's pivot, or of a panel's diagonal entry of L
    double* curvature  # the diagonal of P
    double* sign
    double* root  # in float32, the root of each diagonal entry that was scaled to 1
    Block panels
    long* done  # the factorization in which each panel was last finished
    long serial, next_panel
    double shift, floor
    # The arguments of the present task
    const double* diagonal
    const double* rhs
    double* out
    PyObject* resources


@cython.final
cdef class SparseLDL(Factorization):
    cdef Layout layout
    cdef Numeric numeric
    cdef Mark laid_out
    cdef readonly double entries
    cdef double stored, top_cost
    cdef int kept
    cdef bint by_dissection

    cdef int adopt(self, Plan* plan, Py_ssize_t entries, int n, bint for_single, bint may_share, Resources resources) except -1 nogil
