from .interface cimport KKTSolver


cdef class ConjugateSolver(KKTSolver):
    cdef bint is_separable  # whether P is diagonal
    cdef bint runs_cg, is_rough_product, has_residual
    cdef double* weight  # the inverse of the diagonal of P + diag(h)
    cdef double* next_residual
    cdef double steps, most_steps  # in this iteration; at the latter, `reconsider` is called

    cdef int take_diagonal(self) except -1 nogil
    # What a subclass defines
    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil
    cdef int reconsider(self) except -1 nogil


cdef enum:  # what `reconsider` decides
    GO_ON, START_AGAIN, GIVE_UP
