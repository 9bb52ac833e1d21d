from cpython.object cimport PyObject

from .layout cimport Layout, Link, Run
from .panel cimport Block


cdef extern from "groups.h" nogil:
    ctypedef struct Columns:
        const int* order
        const int* start
        const int* row
        const int* link_start
        const Link* link
        const unsigned* destination
        const signed char* sign
        double* entry
        double* inverse

    ctypedef struct Pivot:
        double sum, peak

    ctypedef struct ColumnKernels:
        int (*factor)(const Columns*, const Run*, const double*, Pivot*, int*, int*) noexcept nogil
        void (*forward)(const Columns*, const Run*, const Run*, const double*, double*) noexcept nogil
        void (*backward)(const Columns*, const Run*, const Run*, double*, double*) noexcept nogil
    const ColumnKernels* column_kernels_for(int width) noexcept


cdef struct Lane:
    # What one thread works in
    double* b  # the right-hand side, in elimination order
    Pivot* pivots  # in the same memory, since no solve runs during a factorization
    double* column
    double* blas
    double* partial  # for some panels of the top: a share of their lower updates, and then its peaks
    int* position
    int* target
    int replaced, first_replaced


cdef struct Numeric:
    Layout* layout
    Lane* lane
    double* constant
    double* entry  # of the sparse columns of L D, and then of the panels in float64
    double* inverse  # of a sparse column's pivot, or of a panel's diagonal entry of L
    signed char* sign
    double* panel_sign  # the same from the first panel on, as the dense kernels take it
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
# The two halves of `factor_group` in turn, between which a float32 factor measures its diagonal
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
