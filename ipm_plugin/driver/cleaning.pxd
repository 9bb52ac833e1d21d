from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


cdef struct Demands:
    # What a ray must meet. Each column of `rows` asks that its product with the ray not fall, or not rise, or neither.
    const Form* form
    bint is_descent  # whether the ray is a direction; otherwise it is the multipliers of the rows
    Matrix rows
    int flat  # the columns before those of the cones, which change in each round
    unsigned char* may_fall
    unsigned char* may_rise
    Matrix At


cdef int list_demands(Demands* d, const Form* form, bint is_descent, const Matrix* by_products,
                      Arena arena) except -1 nogil
cdef void clip_ray(const Demands* d, double* v) noexcept nogil
cdef int clean(Demands* d, double* v, Resources resources) except -1
