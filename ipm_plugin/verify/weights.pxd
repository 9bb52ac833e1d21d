from ..runtime.memory cimport Arena
from .equations cimport Equations
from .queue cimport Queue, enter


cdef struct Weights:
    const Equations* at
    double* value
    double* equation
    double objective
    double objective_largest  # of its terms
    double* largest  # term of each equation. The rows of a cone that share a unit have their largest.
    int* cone_of  # each of the cones' rows
    bint is_for_slacks  # see `find_weights`
    double* pull  # of each cone: the most weight that a factor passes to its tail
    Queue queue  # of the values and equations that have yet to pass their weights on. Equation k is node size + k.


cdef int find_weights(Weights* w, const Equations* at, bint is_for_slacks, Arena arena) except -1 nogil
cdef double inflation(double terms, double net) noexcept nogil
cdef void spread(Weights* w) noexcept nogil


cdef inline void offer(Weights* w, int node, double weight) noexcept nogil:
    if weight > w.value[node]:
        w.value[node] = weight
        enter(&w.queue, node, weight)
