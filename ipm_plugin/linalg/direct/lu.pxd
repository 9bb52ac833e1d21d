cimport cython

from ...runtime.memory cimport Arena, Mark
from ...runtime.resources cimport Resources
from ..sparse cimport Matrix
from .elimination cimport Pivots, Pool


cdef struct Packed:
    # The nonzeros of a vector, in any order
    int count
    int* index
    double* value


cdef struct Triangle:
    # L by rows or U by columns, without the diagonal: each place lists its entries at earlier places
    Py_ssize_t* start
    Pool earlier
    # The transpose of what the factorization gave
    Py_ssize_t* later_start
    Pool later
    # The transpose of what the updates added: chains through `earlier`, where a link's index is its place
    int* head
    Pool links


@cython.final
cdef class SparseLU:
    cdef readonly int size, rank, updates
    cdef int room  # for updates
    cdef Arena arena
    cdef Pivots pivots
    cdef Triangle lower, upper
    cdef double* inverse  # of each pivot; 0 at a place that an update has retired
    cdef int* row_place
    cdef int* slot_place
    cdef int* place_slot
    cdef double* x
    cdef unsigned char* touched
    cdef Packed spike, eta
    cdef int eta_slot
    cdef double tiny  # a smaller entry of a solution is dropped
    cdef double work, excess  # counted: of all calls, and of the updates' entries since the factorization

    cdef int set_up(self, int size) except -1 nogil
    cdef int factor(self, const Matrix* B, double least, Resources resources) except -1 nogil
    cdef void load_spike(self, const Packed* column) noexcept nogil
    cdef void solve(self, Packed* v, bint keeps_spike) noexcept nogil
    cdef void solve_adjoint(self, Packed* v) noexcept nogil
    cdef void inverse_row(self, int slot, Packed* out) noexcept nogil
    cdef double growth(self, int slot) noexcept nogil
    cdef int update(self, int slot, double growth, Resources resources) except -1 nogil
    cdef bint is_worn(self) noexcept nogil


cdef int allocate_packed(Packed* v, int size, Arena arena) except -1 nogil
cdef void pack(const double* dense, int size, Packed* v) noexcept nogil
cdef object unpacked(const Packed* v, int size)


cdef inline void put(Packed* v, int index, double value) noexcept nogil:
    v.index[v.count] = index
    v.value[v.count] = value
    v.count += 1
