# The ways in which a cone's block −(H + diag(g)) enters K.
#
# A form may add nodes to K, and may solve for other unknowns than Δw in its cones' rows. The equations stay those of
# the rows, so residuals keep their meaning. Vectors are indexed by K's nodes, of which the constraints come first.

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix
from ..linalg.symmetric cimport Submatrix
from ..runtime.memory cimport Arena


cdef struct BlockForm


cdef struct Blocks:
    # Those of all cones with one form
    const BlockForm* form
    int count
    Cone* cone  # here `start` is a constraint
    double** value  # of each: H, as the form takes it
    int first_node
    Submatrix piece  # the entries of K that change with H
    void* state


cdef struct BlockForm:
    int nodes  # that a cone adds, of which the first is positive and the others are negative
    Py_ssize_t (*values)(int size) noexcept nogil
    # Sets the pattern of the piece. A is what stays constant in K, and the form may replace it by a part of itself.
    int (*declare)(Blocks* blocks, const Matrix* P, Matrix* A, Arena arena) except -1 nogil
    # The same for new values of A.
    void (*load)(Blocks* blocks, Matrix* A) noexcept nogil
    # Sets a cone's values to H = middle · I + uuᵀ − vvᵀ, for orthogonal u and v.
    void (*set_spectrum)(int size, double middle, const double* u, const double* v, double* value) noexcept nogil
    # Sets the values of the piece, and turns g into the pivots of the cones' rows and nodes.
    void (*fill)(Blocks* blocks, double* diagonal) noexcept nogil
    # Turns a right-hand side into that of the matrix that is factored. It may be NULL.
    void (*reduce)(const Blocks* blocks, double* rhs) noexcept nogil
    # Turns the unknowns of some cones into their Δw. It may be NULL.
    void (*restore)(const Blocks* blocks, int first, int end, double* solution) noexcept nogil
    # Subtracts (H + diag(g)) Δw from their rows, and sets the products of their nodes unless `nodes` is NULL.
    void (*multiply)(const Blocks* blocks, int first, int end, const double* g, const double* solution, double* rows,
                     double* nodes) noexcept nogil
