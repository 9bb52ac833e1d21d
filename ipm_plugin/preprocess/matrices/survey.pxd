from ...data.standard_form cimport Form
from ...runtime.memory cimport Arena


cpdef enum Rule:  # flags
    ZERO_DIAGONAL = 1
    FOLD = 2
    SQUARES = 4
    CLIQUES = 8


cdef int promising_rules(const Form* form, Arena scratch) except -1 nogil
