from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


cdef int equilibrate(const Form* form, const double* curvature, double* factor, unsigned char* is_informed,
                     Resources resources) except -1 nogil
cdef double tiny_side(const Form* form) noexcept nogil
