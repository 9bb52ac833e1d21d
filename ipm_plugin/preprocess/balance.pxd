from ..data.standard_form cimport Form
from ..runtime.resources cimport Resources


cdef int balance(const Form* form, double* factor, unsigned char* is_informed, Resources resources) except -1 nogil
