from ..data.standard_form cimport Form
from ..linalg.memory cimport Arena
from ..linalg.resources cimport Resources
from ..linalg.sparse cimport Matrix


cdef int equilibrate(const Form* form, const double* curvature, double* factor, unsigned char* is_informed,
                     Resources resources) except -1 nogil
cdef int fit_new_lines(const Matrix* A, double* factor, unsigned char* is_informed, Arena scratch) except -1 nogil
