# The ways in which a cone's block −(H + diag(g)) enters K.
#
# A form may add nodes to K or eliminate some, and may solve for other unknowns than Δw in its cones' rows. The
# equations stay those of the rows, so residuals keep their meaning. Vectors are indexed by K's nodes, of which the
# constraints come first.

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix
from ..linalg.symmetric cimport Submatrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources


cdef struct BlockForm


cdef struct Blocks:
    # Those of all cones with one form
    const BlockForm* form
    int count
    Cone* cone  # here `start` is a constraint
    double** value  # of each: H, as the form takes it
    int first_node
    Submatrix[2] piece  # the entries of K that change with H
    void* state


cdef struct Surroundings:
    # What stays constant in K. A form may replace P and A.
    Matrix* P
    Matrix* A
    const unsigned char* free  # the variables without sides
    const unsigned char* is_transformed  # the rows of A that K holds only in combinations
    unsigned char* is_gone  # the nodes that a form has eliminated


cdef struct BlockForm:
    int pieces
    int nodes  # that a cone adds, of which the first is positive and the others are negative
    Py_ssize_t (*values)(const Cone* cone) noexcept nogil
    # Sets the pattern of the pieces.
    int (*declare)(Blocks* blocks, const Surroundings* around, Arena arena) except -1 nogil
    # Replaces P and A again, for new values.
    void (*load)(Blocks* blocks, Matrix* P, Matrix* A) noexcept nogil
    # Sets a cone's values to H = middle · I + uuᵀ − vvᵀ, for orthogonal u and v. Only polishing asks.
    void (*set_spectrum)(int size, double middle, const double* u, const double* v, double* value) noexcept nogil
    # Sets the values of the pieces, and turns g into the pivots of the cones' rows and nodes.
    int (*fill)(Blocks* blocks, double* diagonal, Resources resources) except -1 nogil
    # Turns a right-hand side into that of the matrix that is factored. It may be NULL.
    void (*reduce)(const Blocks* blocks, double* rhs) noexcept nogil
    # Adds the unknowns of the nodes that are gone to a solution for that right-hand side. It may be NULL.
    void (*expand)(const Blocks* blocks, const double* rhs, double* solution) noexcept nogil
    # Turns the unknowns of some cones into their Δw. It may be NULL.
    void (*restore)(const Blocks* blocks, int first, int end, double* solution) noexcept nogil
    # Subtracts (H + diag(g)) Δw from their rows, and sets the products of their nodes unless `nodes` is NULL.
    void (*multiply)(const Blocks* blocks, int first, int end, const double* g, const double* solution, double* rows,
                     double* nodes) noexcept nogil
