from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena


cdef double farkas_candidate(const Form* form, const double* y, double* ray, Arena scratch) except -1 nogil
cdef double descent_candidate(const Form* form, const double* d, double* ray, Arena scratch) except -1 nogil
