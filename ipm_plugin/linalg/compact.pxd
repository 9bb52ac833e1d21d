from ..runtime.memory cimport Arena
from .symmetric cimport Symmetric


cdef int compact(const Symmetric* K, const unsigned char* is_gone, Symmetric* out, int** node,
                 Arena arena) except -1 nogil
cdef void share_values(const Symmetric* K, Symmetric* out) noexcept nogil
