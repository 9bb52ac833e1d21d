from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena


cdef bint proves_infeasible(const Form* form, const double* ray, Arena scratch) except -1 nogil
cdef bint proves_unbounded(const Form* form, const double* d, Arena scratch) except -1 nogil
