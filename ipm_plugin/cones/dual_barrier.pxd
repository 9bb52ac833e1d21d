from ..data.cone_list cimport Cone
from .barrier cimport Barrier, Surface, Vector


cdef struct Derivatives:
    # Of the dual barrier F at w
    Vector point  # w, in the frame
    Surface surface
    Vector shadow  # −∇F
    Vector[3] root  # an upper triangle R, by rows, with RᵀR = ∇²F


cdef const Barrier* barrier_of(const Cone* cone) noexcept nogil
cdef bint is_inside(const Cone* cone, bint is_dual, Vector v) noexcept nogil
cdef void differentiate(const Cone* cone, Vector w, bint with_hessian, Derivatives* d) noexcept nogil
cdef Vector under_root(const Derivatives* d, Vector v) noexcept nogil
cdef Vector under_hessian(const Derivatives* d, Vector v) noexcept nogil
cdef Vector third_derivative(const Cone* cone, const Derivatives* d, Vector u, Vector v) noexcept nogil
