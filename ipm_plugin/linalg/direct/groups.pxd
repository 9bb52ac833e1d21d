from cpython.object cimport PyObject

from .layout cimport Layout
from .panel cimport Block


cdef struct Lane:
    # What one thread works in
    double* b  # the right-hand side, in elimination order
    double* work  # zero between columns
    double* column
    double* blas
    double* partial  # for some panels of the top: a share of their lower updates, and then its peaks
    int* position
    int* target
    int replaced, first_replaced


cdef struct Numeric:
    Layout* layout
    Lane* lane
    double* constant  # the entries of K, in the layout's columns
    double* entry  # of the sparse columns of L D
    double* inverse  # of a sparse column's pivot, or of a panel's diagonal entry of L
    double* sign
    double* root  # in float32, the root of each diagonal entry that was scaled to 1
    double* solved  # the top's places after a shared forward substitution, without their signs
    Block panels
    long* done  # the pass in which each panel was last finished
    long serial, next_panel
    double shift, floor
    # The arguments of the present task
    const double* diagonal
    const double* rhs
    double* out
    PyObject* resources


cdef void factor_group(void* data, int group) noexcept nogil
cdef void forward_group(void* data, int group) noexcept nogil
cdef void backward_group(void* data, int group) noexcept nogil
# The two halves of `factor_group`, between which a float32 factor measures its diagonal
cdef void factor_columns(void* data, int group) noexcept nogil
cdef void measure_diagonal(Numeric* f) noexcept nogil
cdef void factor_panels(void* data, int group) noexcept nogil
# The top: its panels are tasks, and `start_pass` must come before each pass over them
cdef void start_pass(Numeric* f) noexcept nogil
cdef void sum_partials(void* data, int part) noexcept nogil
cdef void factor_top(void* data, int part) noexcept nogil
cdef void forward_columns(Numeric* f, int group) noexcept nogil
cdef void forward_top(void* data, int part) noexcept nogil
cdef void backward_top(void* data, int part) noexcept nogil
cdef void backward_columns(Numeric* f, int group) noexcept nogil
