from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from .block_form cimport Blocks, Surroundings


cdef struct Ownership:
    # Arrays over the rows of A
    int* cone_of  # the semidefinite cone, or −1
    int* owned  # the variable that the entry owns, or −1
    double* coefficient  # of that variable
    # Arrays over the cones
    unsigned char* is_lmi
    double* curvature  # p, where P is pI on the cone's entries


cdef int find_ownership(Ownership* o, const Blocks* blocks, const Surroundings* around, const Matrix* At,
                        Arena arena) except -1 nogil
