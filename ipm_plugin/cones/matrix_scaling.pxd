# The values that a semidefinite cone keeps among the blocks: its scaling, and the last step in scaled form.
#
# With Q = R⁻ᴴ, both QᴴSQ and RᴴZR are the diagonal matrix Λ. The cone's unknowns in K are ΔZ̃ = RᴴΔZ R. From those
# ΔZ = QΔZ̃Qᴴ and HΔZ = RΔZ̃Rᴴ follow to full precision, which neither would from the other.

from ..data.cone_list cimport HERMITIAN, Cone
from ..linalg.hermitian cimport Shape, eigen_room, shape_for


cdef struct Status:
    bint is_scaled  # or else H = I, as after the blocks were cleared
    bint has_multiplier, has_slack  # whether these images of `unknown` are known


cdef struct MatrixScaling:
    Shape shape
    Status* status
    double* spectrum  # the diagonal of Λ
    double* R
    double* Q
    # Packed matrices
    double* aim  # ΔS̃ + ΔZ̃, of the direction that is sought
    double* unknown  # the ΔZ̃ that was last looked at
    double* multiplier  # its ΔZ
    double* slack  # its HΔZ
    double* packed  # work
    double* work  # of `eigen_room`


cdef inline Shape shape_of(const Cone* cone) noexcept nogil:
    return shape_for(cone.size, cone.kind == HERMITIAN)


cdef inline MatrixScaling scaling_at(Shape shape, double* values) noexcept nogil:
    cdef MatrixScaling m
    m.shape = shape
    m.status = <Status*>values
    m.spectrum = values + 2
    m.R = m.spectrum + shape.order
    m.Q = m.R + shape.doubles
    m.aim = m.Q + shape.doubles
    m.unknown = m.aim + shape.size
    m.multiplier = m.unknown + shape.size
    m.slack = m.multiplier + shape.size
    m.packed = m.slack + shape.size
    m.work = m.packed + shape.size
    return m


cdef inline Py_ssize_t scaling_size(Shape shape) noexcept nogil:
    return 2 + shape.order + 2 * shape.doubles + 5 * shape.size + eigen_room(shape)
