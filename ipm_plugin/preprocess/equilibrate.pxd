from ..data.standard_form cimport Form
from ..linalg.resources cimport Resources


cdef int equilibrate(const Form* form, const double* curvature, double* factor, unsigned char* is_informed,
                     Resources resources) except -1 nogil
