"""Sparse LDLᵀ of K = [[P + diag(h), Aᵀ], [A, −diag(g)]]: plans a formulation and an order, and factors."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from .limits import checkpoint, current, reserve
from .minimum_degree import minimum_degree
from .saddle import ReducedKKT, condensed_graph
from .simplicial import Simplicial
from .sparse import Sparse
from .supernodal import Supernodal
from .symbolic import Analysis
from .threads import side_by_side
from .types import Array, Indices, Mask, Vector

SOLVES = 4  # per factorization
GAIN = 0.3  # the share of the work on fill that nested dissection is expected to save
THREADED = 2e7  # the least cost worth sharing among threads: small BLAS calls queue for one lock
SINGLE_FLOOR = 1e-4  # a smaller pivot of an indefinite matrix would wipe out float32's digits
Graph = tuple[Indices, Indices]


@dataclass
class Plan:
    """One way to factor a pattern. Costs are counted work, in about nanoseconds."""

    eliminated: Mask
    graph: Graph
    sign: Array
    analysis: Analysis
    forming_cost: float
    ordering: str = "minimum degree"

    @property
    def factor_cost(self) -> float:
        return self.analysis.factor_cost + self.forming_cost

    @property
    def cost(self) -> float:
        return self.factor_cost + SOLVES * self.analysis.solve_cost

    @property
    def is_normal(self) -> bool:
        return bool(self.eliminated.all())

    def memory(self, itemsize: int = 8) -> float:
        """Bytes of the factor, with its indices and padding, and of the matrix that it is formed from."""
        each = 1.15 * itemsize if self.analysis.supernodal else 24
        return each * self.analysis.entries + 10.0 * self.graph[1].size + 100.0 * self.sign.size

    def with_supernodes(self) -> "Plan":
        if self.analysis.supernodal:
            return self
        return replace(self, analysis=Analysis(*self.graph, self.analysis.order, self.sign, supernodal=True))

    def __str__(self) -> str:
        kept = self.eliminated.size - np.count_nonzero(self.eliminated)
        form = "normal equations" + (f" bordered by {kept} columns" if kept else "")
        kernel = "supernodal" if self.analysis.supernodal else "simplicial"
        return (
            f"{form if self.eliminated.any() else 'augmented system'}, {self.ordering}, {kernel}, "
            f"{self.analysis.entries:.0f} entries in L"
        )


def plan_for(P: Sparse, A: Sparse, weak: Mask | None = None, factorizations: int = 20) -> Plan:
    """The cheapest plan found, looking further only while that may pay over so many factorizations.

    `weak` marks the columns whose h is always tiny. As first pivots they would wipe out their rows' digits.
    """
    At, counts = A.transposed(), (A.indptr[1:] - A.indptr[:-1]).astype(float)
    weak = np.zeros(A.columns, bool) if weak is None else weak & (P.indptr[1:] == P.indptr[:-1])
    eliminated = ~(P.coupled_columns() | weak) & (counts <= dense_threshold(counts, A)) & (A.rows > 0)
    best = minimum_degree_plan(P, A, At, eliminated, weak, counts)
    plans = [best]
    search_cost = 60 * (2 * A.nnz + P.nnz) + 150 * (A.rows + A.columns) + 3e4
    if 0.2 * factorizations * best.cost > search_cost and (counts * eliminated) @ (counts - 2.5) > 0:
        plans.append(minimum_degree_plan(P, A, At, np.zeros_like(eliminated), weak, counts))
        if plans[1].cost < 0.8 * best.cost:  # eliminating x first is the more stable
            best = plans[1]
    for plan in sorted(plans, key=dissection_cost):
        fill = 1 - plan.graph[1].size / (2 * plan.analysis.entries + 1)  # the share that an order can change
        if plan.cost < 3 * best.cost and GAIN * factorizations * fill * best.cost > dissection_cost(plan):
            best = min(best, dissected(plan), key=lambda p: p.cost)
    return best


def dense_threshold(counts: Vector, A: Sparse) -> float:
    """Columns longer than this stay out of the normal equations."""
    threshold = max(40.0, 0.5 * A.nnz**0.5)
    if A.rows <= 2 * threshold and counts @ counts <= 50 * A.nnz:
        return A.rows
    while np.square(counts[counts <= threshold]).sum() > 100 * A.nnz:
        threshold /= 2
    return threshold


def minimum_degree_plan(
    P: Sparse, A: Sparse, At: Sparse, eliminated: Mask, weak: Mask, counts: Vector
) -> Plan:
    graph, sign = condensed_graph(P, A, At, eliminated.view(np.uint8))
    counts = counts * eliminated
    forming_cost = float(counts @ (0.4 * counts + 4 + SOLVES * 1.5)) + graph[1].size
    waiting = np.append(weak[~eliminated], np.zeros(A.rows, bool)).view(np.uint8) if weak.any() else None
    return Plan(
        eliminated,
        graph,
        sign,
        Analysis(*graph, minimum_degree(*graph, waiting), sign, None, waiting),
        forming_cost,
    )


def dissection_cost(plan: Plan) -> float:
    return 250.0 * plan.graph[1].size + 3000.0 * plan.sign.size


def dissected(plan: Plan) -> Plan:
    import pymetis  # slow to import, and small problems never need it

    checkpoint()
    start, neighbour = (part.astype(pymetis.zero_copy_dtype()) for part in plan.graph)
    if not neighbour.size:
        return plan
    order = np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(start, neighbour))[0])
    checkpoint()
    analysis = Analysis(*plan.graph, order, plan.sign)
    return Plan(plan.eliminated, plan.graph, plan.sign, analysis, plan.forming_cost, "METIS")


class SparseKKTFactor:
    """The numeric factor that follows a plan."""

    def __init__(self, plan: Plan, P: Sparse, A: Sparse, dtype: DTypeLike = np.float64) -> None:
        self.plan, self.is_single = plan, dtype == np.float32
        analysis = plan.analysis
        reserve(plan.memory(np.dtype(dtype).itemsize), "the sparse factor")
        self.ldl = (
            Supernodal(analysis, plan.sign, dtype) if analysis.supernodal else Simplicial(analysis, plan.sign)
        )
        self.condensed = ReducedKKT(A, plan.eliminated.view(np.uint8), analysis.order, self.ldl)
        self.load(P, A)

    def __str__(self) -> str:
        return str(self.plan)

    def load(self, P: Sparse, A: Sparse) -> None:
        self.condensed.load(P, A, A.transposed())

    def factor(self, diagonal: Vector) -> int:
        """Factors for diagonal = (h, g), and returns how many pivots had to be replaced."""
        values = self.condensed.form(diagonal)
        if not self.is_single:
            return self.factor_values(values)
        floor, shift = 0.0 if self.plan.is_normal else SINGLE_FLOOR, 4 * 2.0**-24
        while True:
            self.condensed.equilibrate(shift, floor)
            if not (replaced := self.factor_values(values)) or shift > 1e-5:
                return replaced
            shift *= 10

    def factor_values(self, values: Vector) -> int:
        ldl, threads = self.ldl, current.get().threads
        if threads == 1 or self.plan.factor_cost < THREADED or not isinstance(ldl, Supernodal):
            return ldl.factor(values)
        return side_by_side(partial(ldl.factor_panels, values), ldl.layout.tasks(threads), threads)

    def solve(self, rhs: Vector, out: Vector) -> None:
        self.condensed.solve(self.ldl, rhs, out)
