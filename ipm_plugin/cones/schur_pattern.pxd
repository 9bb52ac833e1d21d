from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from .block_form cimport Blocks, Surroundings
from .ownership cimport Ownership
from .schur_block cimport SchurBlock


cdef struct Eliminated:
    # One semidefinite cone
    SchurBlock block
    int* place  # in its piece of K, of each entry under the block's diagonal, by columns
    double* known  # the part of ΔZ̃ that follows from the right-hand side alone
    double* adjoint  # Fᴴ, where F is Q in the LMI form and R in the variable form
    double* turn  # with curvature: V, Vᴴ, and then the packed weights D


cdef struct SchurState:
    Ownership ownership
    Eliminated* cone
    Matrix flat  # stands in for P, whose entries are in the positive piece
    Matrix reduced  # A, once the owned variables have been eliminated
    Matrix beside  # the entries that the other variables have in the rows that own one
    double* constant  # the values of the positive piece that come from P, or NULL
    double* rows  # work, over the rows of A
    double* work


cdef int declare_schur(Blocks* blocks, const Surroundings* around, Arena arena) except -1 nogil
cdef void mark_block_nodes(const Blocks* blocks, unsigned char* mark, bint value) noexcept nogil
cdef bint prefer_accuracy(const Blocks* blocks) noexcept nogil
