from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix
from ..linalg.symmetric cimport Symmetric
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .block_form cimport Blocks
from .kind cimport FORMS, SCHUR


cdef struct ConeBlocks:
    int cones
    int first_node, constraints  # the cones' rows are the last constraints
    int nodes  # that they add to K
    Py_ssize_t* start  # of each cone's values, and their end
    double* value
    unsigned char* form  # of each cone
    unsigned char* is_gone  # each node of K, once the blocks are declared
    Blocks[<int>FORMS] of_form
    int* before[<int>FORMS]  # for each cone, and the end: how many earlier ones have that form


cdef bint has_layout_for(const ConeBlocks* all, const Cone* cone, int cones, int constraints) noexcept nogil
cdef int lay_out_blocks(ConeBlocks* all, const Cone* cone, int cones, int constraints, Arena arena) except -1 nogil
cdef int declare_blocks(ConeBlocks* all, Symmetric* K, signed char* sign, const unsigned char* free,
                        Arena arena) except -1 nogil
cdef void load_blocks(ConeBlocks* all, Matrix* P, Matrix* A) noexcept nogil
cdef void clear_blocks(const ConeBlocks* all) noexcept nogil
cdef void set_spectrum(const ConeBlocks* all, int c, double middle, const double* u, const double* v) noexcept nogil
cdef int fill_blocks(ConeBlocks* all, double* diagonal, Resources resources) except -1 nogil
cdef void reduce_rhs(const ConeBlocks* all, double* rhs) noexcept nogil
cdef void expand_solution(const ConeBlocks* all, const double* rhs, double* solution) noexcept nogil
cdef void restore_multipliers(const ConeBlocks* all, int first, int end, double* solution) noexcept nogil
cdef void multiply_blocks(const ConeBlocks* all, int first, int end, const double* g, const double* solution,
                          double* rows, double* nodes) noexcept nogil


cdef inline bint eliminates(const ConeBlocks* all) noexcept nogil:
    """Whether there are semidefinite cones. `all` may be NULL."""
    return all and all.cones and all.of_form[<int>SCHUR].count
