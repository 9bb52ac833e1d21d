"""The block of a long cone, H = middle · I + uuᵀ − vvᵀ. Its values are `middle`, u and v.

K has a positive node for u and a negative one for v, so the cone costs linear time, and H's least eigenvalue is not
rounded away.
"""

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix, allocate_matrix, dot
from ..runtime.memory cimport Arena, copy, zero
from ..runtime.resources cimport Resources
from .block_form cimport Blocks, Surroundings


cdef Py_ssize_t values(const Cone* cone) noexcept nogil:
    return 1 + 2 * <Py_ssize_t>cone.size


cdef int declare(Blocks* blocks, const Surroundings* around, Arena arena) except -1 nogil:
    cdef const Matrix* A = around.A
    cdef Matrix* M = &blocks.piece[0].entries
    cdef Py_ssize_t entries = 0
    cdef const Cone* cone
    cdef int j, i
    for j in range(blocks.count):
        entries += 2 * blocks.cone[j].size
    allocate_matrix(M, A.rows, 2 * blocks.count, entries, arena)
    zero(M.value, entries)
    for j in range(M.columns):
        cone = blocks.cone + j // 2
        M.start[j + 1] = M.start[j] + cone.size
        for i in range(cone.size):
            M.row[M.start[j] + i] = cone.start + i - A.columns
    blocks.piece[0].row = A.columns
    blocks.piece[0].column = blocks.first_node
    return 0


cdef void load(Blocks* blocks, Matrix* P, Matrix* A) noexcept nogil:
    pass


cdef void set_spectrum(int size, double middle, const double* u, const double* v, double* value) noexcept nogil:
    value[0] = middle
    copy(value + 1, u, size)
    copy(value + 1 + size, v, size)


cdef int fill(Blocks* blocks, double* diagonal, Resources resources) except -1 nogil:
    cdef const Matrix* M = &blocks.piece[0].entries
    cdef const Cone* cone
    cdef int c, k
    for c in range(blocks.count):
        cone = blocks.cone + c
        copy(M.value + M.start[2 * c], blocks.value[c] + 1, 2 * cone.size)
        for k in range(cone.start, cone.start + cone.size):
            diagonal[k] += blocks.value[c][0]
        diagonal[blocks.first_node + 2 * c] = 1
        diagonal[blocks.first_node + 2 * c + 1] = 1
    return 0


cdef void multiply(const Blocks* blocks, int first, int end, const double* g, const double* solution, double* rows,
                   double* nodes) noexcept nogil:
    """It takes uᵀΔw and vᵀΔw from the solved nodes, where they have not cancelled."""
    cdef const double* u
    cdef const double* v
    cdef const double* dw
    cdef double middle, along_u, along_v
    cdef int c, i, constraint, size, node
    for c in range(first, end):
        constraint = blocks.cone[c].start
        size = blocks.cone[c].size
        node = blocks.first_node + 2 * c
        middle = blocks.value[c][0]
        u = blocks.value[c] + 1
        v = u + size
        dw = solution + constraint
        along_u = solution[node]
        along_v = solution[node + 1]
        for i in range(size):
            rows[constraint + i] += along_u * u[i] + along_v * v[i] - (middle + g[constraint + i]) * dw[i]
        if nodes:
            nodes[node] = dot(u, dw, size) + along_u
            nodes[node + 1] = dot(v, dw, size) - along_v


EXPANDED_FORM.nodes = 2
EXPANDED_FORM.pieces = 1
EXPANDED_FORM.values = values
EXPANDED_FORM.declare = declare
EXPANDED_FORM.load = load
EXPANDED_FORM.set_spectrum = set_spectrum
EXPANDED_FORM.fill = fill
EXPANDED_FORM.multiply = multiply
