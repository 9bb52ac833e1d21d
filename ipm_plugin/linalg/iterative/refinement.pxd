from ...runtime.resources cimport Resources


cdef class Refinement:
    cdef readonly int size
    cdef double* residual
    cdef double* trial

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil
    cdef int correct(self, double ratio, double* step) except -1 nogil
    cdef double refine(self, const double* rhs, double* solution, double ratio, int corrections,
                       bint takes_first) except -1 nogil
    cdef int apply(self, const double* v, double* product) except -1 nogil
    cdef int precondition(self, const double* rhs, double* out) except -1 nogil
    cdef int gmres(self, const double* allowed, double reduction, int steps, double* step,
                   Resources resources) except -1 nogil
