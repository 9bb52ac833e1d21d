# What describes a nonsymmetric cone of three entries.
#
# In a frame of their own, the cone and its dual are both x ≤ φ(y, z), or |x| ≤ φ(y, z), with y, z > 0. φ is concave
# and homogeneous, so −∇²φ = γ kkᵀ with k = (1/y, −1/z). The dual cone's barrier is
#
#     F = −log(φ − x) [− log(φ + x)] − y_weight · log y − z_weight · log z.

from ..data.cone_list cimport Cone


cdef struct Vector:
    double x, y, z


cdef struct Surface:
    # φ and γ at a point, each with its gradient
    double value, by_y, by_z
    double gamma, gamma_by_y, gamma_by_z
    double y_weight, z_weight


cdef struct Barrier:
    bint is_two_sided
    Vector (*into_frame)(const Cone* cone, bint is_dual, Vector v) noexcept nogil
    Vector (*out_of_frame)(const Cone* cone, bint is_dual, Vector gradient) noexcept nogil  # the transpose
    double (*height)(const Cone* cone, double y, double z) noexcept nogil  # φ
    Surface (*surface)(const Cone* cone, double y, double z) noexcept nogil
    Vector (*shadow)(const Cone* cone, Vector s) noexcept nogil  # the w with −∇F(w) = s
    Vector (*centre)(const Cone* cone, bint is_dual) noexcept nogil  # the two are each other's shadows


cdef inline Vector vector(double x, double y, double z) noexcept nogil:
    return Vector(x=x, y=y, z=z)


cdef inline Vector vector_at(const double* v) noexcept nogil:
    return vector(v[0], v[1], v[2])


cdef inline void store(Vector a, double* v) noexcept nogil:
    v[0] = a.x
    v[1] = a.y
    v[2] = a.z


cdef inline double inner(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Vector times(double t, Vector a) noexcept nogil:
    return vector(t * a.x, t * a.y, t * a.z)


cdef inline Vector plus(Vector a, double t, Vector b) noexcept nogil:
    """a + t b."""
    return vector(a.x + t * b.x, a.y + t * b.y, a.z + t * b.z)


cdef inline Vector cross(Vector a, Vector b) noexcept nogil:
    return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)
