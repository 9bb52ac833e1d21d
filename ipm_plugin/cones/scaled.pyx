"""The loop's operations on curved cones at one pair (s, w), for Python. With these a cone is tested without a solve."""

from ..data.cone_list cimport ConeList
from ..linalg.sparse cimport allocate_matrix
from ..linalg.symmetric cimport Symmetric
from ..parameters.compiled cimport STEP
from ..runtime.memory cimport Arena, copy, doubles_of, new_doubles
from ..runtime.resources cimport current_resources
from .blocks cimport ConeBlocks, declare_blocks, fill_blocks, lay_out_blocks, multiply_blocks
from .curved cimport make_curved_span
from .span cimport CORRECTOR, Direction, Pairs, Span, Tally, Target, empty_tally


cdef class ScaledCones:
    cdef Arena arena
    cdef ConeList cones
    cdef ConeBlocks blocks
    cdef Pairs pairs
    cdef Span span
    cdef int rows
    cdef signed char* sign
    cdef double* diagonal

    def __init__(self, ConeList cones, s, w):
        cdef Arena arena = Arena.__new__(Arena)
        cdef int rows = cones.rows
        cdef Symmetric K
        cdef int k
        if not rows:
            raise ValueError("there are no cones")
        self.arena = arena
        self.cones = cones
        self.rows = rows
        self.pairs.constraint = arena.ints(rows)
        for k in range(rows):
            self.pairs.constraint[k] = k
        self.pairs.s = self.copied(s)
        self.pairs.w = self.copied(w)
        self.pairs.residual = arena.filled(rows, 0)
        self.pairs.centre_follows = True
        self.pairs.cone = cones.cone
        self.span.end = rows
        lay_out_blocks(&self.blocks, cones.cone, cones.count, rows, arena)
        K.count = 2
        allocate_matrix(&K.piece[0].entries, 0, 0, 0, arena)
        allocate_matrix(&K.piece[1].entries, rows, 0, 0, arena)
        self.sign = <signed char*>arena.take(rows + self.blocks.nodes)
        declare_blocks(&self.blocks, &K, self.sign, NULL, arena)
        make_curved_span(&self.span, &self.pairs, &self.blocks, 0, cones.count, arena)
        self.diagonal = arena.filled(rows + self.blocks.nodes, 0)
        self.span.kind.update_scaling(&self.pairs, &self.span, self.diagonal)
        fill_blocks(&self.blocks, arena.filled(rows + self.blocks.nodes, 0), current_resources())

    cdef double* copied(self, given) except NULL:
        return <double*>self.arena.duplicate(doubles_of(given, self.rows), self.rows * sizeof(double))

    cdef Direction direction(self, ds, dw) except *:
        cdef Direction d
        d.ds = self.copied(ds)
        d.dw = self.copied(dw)
        return d

    def recover(self, c, unknowns):
        """Δs = c − HΔw and Δw, for these unknowns of the cones' rows in K."""
        cdef Direction d = self.direction(c, unknowns)
        cdef double* products = self.arena.filled(self.rows + self.blocks.nodes, 0)
        cdef int k
        d.reduced = self.arena.filled(self.rows + self.blocks.nodes, 0)
        copy(d.reduced, d.dw, self.rows)
        # The added nodes have unit pivots, so their equations are solved by one product.
        multiply_blocks(&self.blocks, 0, self.cones.count, self.diagonal, d.reduced, products, products)
        for k in range(self.rows, self.rows + self.blocks.nodes):
            d.reduced[k] = -self.sign[k] * products[k]
        self.span.kind.recover_step(&self.pairs, &self.span, NULL, NULL, &d)
        return new_doubles(d.ds, self.rows), new_doubles(d.dw, self.rows)

    def corrector(self, double mu, ds, dw):
        """The c that aims at μ after this predictor."""
        cdef Direction predictor = self.direction(ds, dw)
        cdef Direction d = self.direction(ds, dw)
        cdef Target target
        target.goal = CORRECTOR
        target.base = &predictor
        target.mu = mu
        target.trust = 1
        self.span.kind.build_rhs(&self.pairs, &self.span, &target, &d, self.arena.doubles(self.rows))
        return new_doubles(d.ds, self.rows)

    def inverse_steps(self, ds, dw):
        """One over the steps that take s and w to the boundary. Steps over 1 need not be told apart."""
        cdef Direction d = self.direction(ds, dw)
        cdef Tally tally = empty_tally()
        self.span.kind.step_length(&self.pairs, &self.span, &d, &tally)
        return tally.inverse_primal * STEP.cone_fraction, tally.inverse_dual * STEP.cone_fraction
