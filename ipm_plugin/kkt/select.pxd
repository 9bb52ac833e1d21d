cimport cython

from ..cones.blocks cimport ConeBlocks
from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .assembly cimport Analysis
from .interface cimport KKTSolver


@cython.final
cdef class Selection:
    cdef readonly KKTSolver solver
    cdef KKTSolver native
    cdef ConeBlocks blocks
    cdef Arena arena
    cdef object settings, backend
    cdef Analysis analysis
    cdef bint adapts, has_builder, is_factored, is_ready
    cdef double solves_per_factor, iteration_cost

    cdef int configure(self, settings) except -1
    cdef int take_cones(self, const Cone* cone, int count, int constraints) except -1 nogil
    cdef int prepare(self, const Matrix* P, const Matrix* A, const unsigned char* free,
                     Resources resources) except -1 nogil
