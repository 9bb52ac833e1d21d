from ..linalg.resources cimport Resources
from .variables cimport Aim, Direction, Iterate


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil
cdef void predictor_rhs(Iterate* it, Direction* d, Resources resources) noexcept nogil
cdef void corrector_rhs(Iterate* it, Direction* d, const Direction* affine, double target, double trust,
                        Resources resources) noexcept nogil
cdef void centrality_rhs(Iterate* it, Direction* d, const Direction* base, double primal_step, double dual_step,
                         double target, Resources resources) noexcept nogil
cdef void recover_step(Iterate* it, Direction* d, Resources resources) noexcept nogil
