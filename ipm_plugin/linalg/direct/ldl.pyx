"""Left-looking sparse LDLᵀ of a quasi-definite matrix, whose pivots' signs are known in advance."""

cimport cython
from cpython.object cimport PyObject
from libc.float cimport FLT_EPSILON
from libc.string cimport memset

from ...parameters.compiled cimport COST, MIXED
from ...runtime.memory cimport new_ints, zero
from ...runtime.resources cimport current_resources
from ...runtime.system cimport discard
from ...runtime.widths cimport PORTABLE, vector_width
from ..ordering.symbolic cimport NONE, find_supernodes
from ..symmetric cimport Symmetric, entries_before
from .build_layout cimport lay_out
from .groups cimport (
    Lane, Pivot, backward_columns, backward_group, backward_top, factor_columns, factor_group, factor_panels,
    factor_top, forward_columns, forward_group, forward_top, measure_diagonal, start_pass, sum_partials
)
from .layout cimport STRIP
from .panel cimport PADDING, Block, at, update_room
from .schedule cimport Count, choose_partials, count_schedule


@cython.final
cdef class SparseLDL(Factorization):
    """Independent groups of subtrees under a top. Threads take the groups, and then the top's panels."""

    def __str__(self):
        form = "normal equations" + (f" bordered by {self.kept} columns" if self.kept else "")
        return (
            f"{form if self.eliminated else 'augmented system'}, "
            f"{'METIS' if self.by_dissection else 'minimum degree'}, {self.entries:.0f} entries in L"
        )

    @property
    def order(self):
        """The nodes, in the order of their elimination."""
        return new_ints(self.layout.order, self.layout.size)

    def critical_paths(self):
        """For a factorization and for a solve: all counted work, and the part of it that runs in sequence."""
        cdef Count factor, solve
        count_schedule(&self.layout, &factor, &solve, current_resources().scratch)
        return (
            (factor.work, factor.lower + (factor.shared if self.shares_factor else factor.alone)),
            (solve.work, solve.lower + (solve.shared if self.shares_solve else solve.alone)),
        )

    cdef int adopt(self, Plan* plan, bint for_single, bint may_share, Resources resources) except -1 nogil:
        """Lays the factor out. Threads share it where that pays, if they may.

        `for_single` keeps all the arithmetic but the forming of the normal equations in panels, where it can run
        in float32.
        """
        if for_single:
            find_supernodes(&plan.tree, plan.eliminated, resources.scratch)
        self.size = plan.graph.size
        self.eliminated = plan.eliminated_count
        self.kept = plan.positive_count - plan.eliminated_count
        self.by_dissection = plan.by_dissection
        self.factor_cost = plan.tree.factor_cost
        self.solve_cost = plan.tree.solve_cost
        self.is_normal = plan.leaves_definite
        self.entries = plan.tree.entries
        self.stored = plan.tree.stored
        self.parts = 1
        resources.reserve((4 if for_single else 8) * self.stored + 100.0 * plan.graph.size, "the sparse factor")
        cdef double shares = (self.factor_cost + COST.solves * self.solve_cost) / COST.thread_share
        if shares >= 2 and may_share:
            self.parts = <int>min(shares, <double>resources.thread_count())
        self.arena.clear()
        lay_out(plan, self.parts, not for_single, &self.layout, self.arena, resources.scratch)
        self.laid_out = self.arena.top
        self.for_single = for_single
        # On one thread our kernels beat BLAS, unless they have only the portable vectors.
        self.uses_blas = vector_width == PORTABLE and update_room(self.layout.tallest) > 0
        self.shares_factor = False
        self.shares_solve = False
        cdef Count factor, solve
        if self.parts > 1:
            if not for_single:
                choose_partials(&self.layout, self.factor_cost, resources.scratch)
            count_schedule(&self.layout, &factor, &solve, resources.scratch)
            self.shares_factor = factor.shared < factor.alone
            self.shares_solve = solve.shared < solve.alone and not plan.tree.border
        return 0

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        cdef Layout* layout = &self.layout
        cdef int size = layout.size
        cdef int j
        cdef size_t panel_bytes = (layout.panel_entries + PADDING) * (4 if single else 8)
        cdef Py_ssize_t sparse_entries = layout.start[layout.group_places[0]]
        cdef Pivot* pivots
        if single and not self.for_single:
            with gil:
                raise ValueError("this factor was not laid out for float32")
        self.arena.release(self.laid_out)
        resources.reserve((4 if single else 8) * self.stored, "the sparse factor")
        self.memory = (4 if single else 8) * self.stored
        self.single = single
        f.layout = layout
        f.serial = 0
        f.shift = MIXED.shift * FLT_EPSILON
        f.constant = self.arena.doubles(layout.constants)
        f.entry = <double*>self.arena.take(layout.first_panel_entry * sizeof(double) + panel_bytes)
        zero(f.entry + sparse_entries, layout.first_panel_entry - sparse_entries)
        f.inverse = self.arena.doubles(size)
        f.sign = <signed char*>self.arena.take(size)
        f.panel_sign = self.arena.doubles(size - layout.group_places[0])
        f.root = self.arena.doubles(size) if single else NULL
        f.solved = self.arena.doubles(size - layout.group_places[self.parts]) if self.shares_solve else NULL
        f.done = <long*>self.arena.zeroed(layout.group_panels[self.parts + 1] * sizeof(long))
        f.lane = <Lane*>self.arena.take(self.parts * sizeof(Lane))
        for j in range(self.parts):
            pivots = <Pivot*>self.arena.take(size * sizeof(Pivot))
            f.lane[j] = Lane(
                b=<double*>pivots,
                pivots=pivots,
                column=self.arena.doubles(layout.tallest + PADDING + STRIP * single),
                blas=NULL,
                partial=self.arena.doubles(layout.partial_entries + PADDING),
                position=self.arena.ints(size),
                target=self.arena.ints(layout.tallest),
                replaced=0,
                first_replaced=0,
            )
            if self.uses_blas:
                f.lane[j].blas = self.arena.doubles(update_room(layout.tallest))
        f.panels = Block(values=f.entry + layout.first_panel_entry, ld=0, single=single)
        memset(at(f.panels, layout.panel_entries, 0).values, 0, PADDING * (4 if single else 8))
        return 0

    cdef bint release(self) noexcept nogil:
        if self.stored < COST.least_released:
            return False
        self.arena.release(self.laid_out)
        return True

    cdef void discard_values(self) noexcept nogil:
        discard(self.numeric.panels.values, self.layout.panel_entries * (4 if self.single else 8))
        discard(self.numeric.lane.pivots, self.size * sizeof(Pivot))
        discard(self.numeric.inverse, self.size * sizeof(double))

    cdef int load(self, const Symmetric* K, int first_piece, Resources resources) except -1 nogil:
        """The leaves of the tree never change, so their entries go straight into the factor too."""
        cdef Numeric* f = &self.numeric
        cdef Layout* layout = &self.layout
        cdef int sparse = layout.group_places[0]
        cdef const int* slot
        cdef const double* value
        cdef Py_ssize_t p
        cdef int k
        if not first_piece:
            zero(f.constant, layout.constants)
            for p in range(layout.size):
                f.sign[p] = K.sign[layout.order[p]]
            for p in range(sparse, layout.size):
                f.panel_sign[p - sparse] = f.sign[p]
        for k in range(first_piece, K.count):
            slot = layout.slot + entries_before(K, k)
            value = K.piece[k].entries.value
            for p in range(K.piece[k].entries.nnz):
                if slot[p] >= 0:
                    f.entry[slot[p]] = value[p]
                elif slot[p] < NONE:
                    f.constant[NONE - 1 - slot[p]] = value[p]
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        cdef int part, replaced
        call_team(self, resources)
        f.diagonal = diagonal
        f.resources = <PyObject*>resources
        f.floor = 0 if self.is_normal else MIXED.pivot_floor
        while True:
            for part in range(self.parts):
                f.lane[part].replaced = 0
                f.lane[part].first_replaced = f.layout.size
            start_pass(f)
            factor_all(self, resources)
            resources.check(0)
            replaced = 0
            self.first_replaced = f.layout.size
            for part in range(self.parts):
                replaced += f.lane[part].replaced
                self.first_replaced = min(self.first_replaced, f.lane[part].first_replaced)
            if not (self.single and replaced and f.shift <= MIXED.largest_shift):
                self.first_replaced = f.layout.order[self.first_replaced] if replaced else -1
                return replaced
            f.shift *= 10

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        self.forward(rhs, resources)
        self.backward(out, resources)
        return resources.check(self.solve_cost)

    cdef int forward(self, const double* rhs, Resources resources) except -1 nogil:
        call_team(self, resources)
        self.numeric.rhs = rhs
        resources.run(forward_group, &self.numeric, self.parts)
        if self.shares_solve:
            forward_columns(&self.numeric, self.parts)
            start_pass(&self.numeric)
            resources.run(forward_top, &self.numeric, self.parts)
        else:
            forward_group(&self.numeric, self.parts)
        return 0

    cdef int backward(self, double* out, Resources resources) except -1 nogil:
        call_team(self, resources)
        self.numeric.out = out
        if self.shares_solve:
            start_pass(&self.numeric)
            resources.run(backward_top, &self.numeric, self.parts)
            backward_columns(&self.numeric, self.parts)
        else:
            backward_group(&self.numeric, self.parts)
        resources.run(backward_group, &self.numeric, self.parts)
        return 0


cdef int call_team(SparseLDL self, Resources resources) except -1 nogil:
    return resources.start_team(self.parts) if resources.members < self.parts > 1 else 0


cdef void factor_all(SparseLDL self, Resources resources) noexcept nogil:
    cdef Numeric* f = &self.numeric
    if self.parts == 1 and not self.single:  # the top is the whole tree
        factor_group(f, 1)
        return
    resources.run(factor_columns if self.single else factor_group, f, self.parts)
    factor_columns(f, self.parts)
    if self.single:
        measure_diagonal(f)
        resources.run(factor_panels, f, self.parts)
    elif f.layout.partial_entries:
        resources.run(sum_partials, f, self.parts)
    resources.run(factor_top, f, self.parts if self.shares_factor else 1)
