from .interface cimport KKTSolver


cpdef enum Method:
    GMRES, NORMAL_CG, AUGMENTED_CG, PROJECTED_CG, MINRES

cdef enum:  # what `reconsider` decides
    GO_ON, START_AGAIN, GIVE_UP


cdef class KrylovSolver(KKTSolver):
    cdef readonly bint is_separable  # whether P is diagonal
    cdef bint is_rough_product, has_residual
    cdef double* weight  # the inverse of the diagonal of P + diag(h)
    cdef const double* g  # as CG on the normal equations sees it
    cdef double* next_residual
    cdef double error  # allowed in the method's own norm; at 0 the residual decides
    cdef double steps, most_steps  # at the latter, `reconsider` is called

    cdef int take_diagonal(self) except -1 nogil
    cdef int iterate(self, Method method, double ratio, double* step) except -1 nogil
    cdef int solve_by_elimination(self, const double* rhs, double* out) except -1 nogil
    # What a subclass may define
    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil
    cdef int reconsider(self) except -1 nogil
    cdef int eliminate(self, const double* r, const double* y, double* x, double* Ax, bint is_rough) except -1 nogil
