"""The sparse factorization of one block, stopped at its border."""

cimport cython
from libc.math cimport INFINITY

from ...parameters.compiled cimport COST
from ...runtime.memory cimport Arena, bytes_of, copy, doubles_of, new_doubles
from ...runtime.resources cimport Resources, current_resources
from ..direct.layout cimport Layout, Panel
from ..direct.ldl cimport SparseLDL
from ..ordering.graphs cimport build_graph
from ..ordering.plan cimport Plan, make_plan
from ..ordering.symbolic cimport analyse
from ..sparse cimport Sparse
from ..symmetric cimport Submatrix, Symmetric

import numpy as np


@cython.final
cdef class PartialLDL:
    """Factors K in [[K, B], [Bᵀ, 0]], which leaves −BᵀK⁻¹B on the border.

    `whole` has both triangles, with K's positive nodes first, then its negative ones, and then the border. The first
    node of the border must have an entry, which may be zero, with each other one. `inner` holds K's three pieces:
    among the positive nodes, from those to the negative ones, and among those.
    """

    cdef SparseLDL ldl
    cdef Symmetric K
    cdef Sparse whole
    cdef object sign
    cdef int inner, border

    def __init__(self, Sparse whole, inner, sign, bare):
        cdef Resources resources = current_resources()
        cdef Sparse positive, across, negative
        cdef Symmetric K
        cdef Plan plan
        positive, across, negative = inner
        self.whole = whole
        self.sign = sign
        self.inner = across.rows + across.columns
        self.border = whole.rows - self.inner
        self.ldl = SparseLDL.__new__(SparseLDL)
        self.K.size = whole.rows
        self.K.sign = <signed char*>bytes_of(sign.view(np.uint8), whole.rows)
        self.K.count = 1
        self.K.labelled = 0
        self.K.piece[0] = Submatrix(entries=whole.matrix, row=0, column=0)
        K = self.K
        K.size = self.inner
        K.count = 3
        K.piece[0] = Submatrix(entries=positive.matrix, row=0, column=0)
        K.piece[1] = Submatrix(entries=across.matrix, row=positive.rows, column=0)
        K.piece[2] = Submatrix(entries=negative.matrix, row=positive.rows, column=positive.rows)
        cdef const unsigned char* marks = bytes_of(bare, self.inner)
        with nogil:
            make_plan(&K, marks, COST.iterations, INFINITY, &plan, resources)
            append_border(&self.K, &plan, resources.scratch)
            self.ldl.adopt(&plan, False, True, resources)
            resources.scratch.clear()
            self.ldl.allocate(False, resources)

    @property
    def costs(self):
        """The entries of L, and the counted work of a factorization and of a solve."""
        return self.ldl.entries, self.ldl.factor_cost, self.ldl.solve_cost

    def load(self, values):
        """Takes a value for each entry of `whole`."""
        self.K.piece[0].entries.value = doubles_of(values, self.whole.nnz)
        self.ldl.load(&self.K, 0, current_resources())

    def factor(self, diagonal):
        """Returns the lower triangle of −BᵀK⁻¹B."""
        cdef Resources resources = current_resources()
        cdef const Layout* layout = &self.ldl.layout
        cdef const Panel* panel
        cdef int k, j
        padded = np.pad(diagonal, (0, self.border))
        cdef const double* values = doubles_of(padded, self.K.size)
        with nogil:
            self.ldl.factor(values, resources)
        term = np.zeros(self.border * self.border)
        cdef double* out = doubles_of(term, term.size)
        for k in range(layout.group_panels[layout.parts + 1]):
            panel = layout.panel + k
            if panel.first < self.inner:
                continue
            for j in range(panel.width):
                copy(
                    out + <Py_ssize_t>(panel.first + j - self.inner) * (self.border + 1),
                    <double*>self.ldl.numeric.panels.values + panel.values + <Py_ssize_t>j * (panel.height + 1),
                    panel.height - j,
                )
        return term.reshape(self.border, self.border).T

    def forward(self, rhs):
        """Returns −BᵀK⁻¹ rhs."""
        cdef Resources resources = current_resources()
        padded = np.pad(rhs, (0, self.border))
        cdef const double* values = doubles_of(padded, self.K.size)
        with nogil:
            self.ldl.forward(values, resources)
        return new_doubles(self.ldl.numeric.lane.b + self.inner, self.border)

    def backward(self, linking):
        """Returns K⁻¹(rhs − B linking), for the right-hand side of the last `forward`."""
        cdef Resources resources = current_resources()
        solution = new_doubles(NULL, self.inner)
        cdef double* out = doubles_of(solution, self.inner)
        copy(self.ldl.numeric.lane.b + self.inner, doubles_of(linking, self.border), self.border)
        with nogil:
            self.ldl.backward(out, resources)
        return solution


cdef int append_border(const Symmetric* K, Plan* plan, Arena arena) except -1 nogil:
    """Turns a plan for the inner nodes into one for all."""
    cdef int inner = plan.tree.size
    cdef int* order = arena.ints(K.size)
    cdef int j
    for j in range(K.size):
        order[j] = plan.tree.order[j] if j < inner else j
    plan.origin = build_graph(K, &plan.graph, arena)
    plan.entries = K.piece[0].entries.nnz
    return analyse(&plan.graph, order, K.size - inner, &plan.tree, arena)
