"""The set of optimal multipliers. Its ends are the one-sided derivatives of the objective.

Other multipliers differ from the present ones by (Δz, Δy) with AᵀΔy + Δz = 0. Only constraints that touch a side can
have one, and its sign must stay that of the side.
"""

from functools import cached_property
from threading import Lock

import numpy as np
import scipy.sparse as sp

from ..driver.pivoting import pivot_from
from ..driver.workspace import Workspace
from ..errors import InputError
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..linalg.direct.lu import SparseLU
from ..linalg.sparse import Sparse
from ..linalg.types import Array, Mask
from ..parameters.tuning import SENSITIVITY
from ..problem import Problem
from ..result import Status, states_of
from ..solver import Solver
from .optimum import Optimum


class Prices:
    """Finds the range of a multiplier by two small LPs, unless linear algebra shows that it is unique."""

    def __init__(self, at: Optimum) -> None:
        self.at = at
        self.states: Array | None = None  # of the last optimal basis
        self.turn = Lock()  # all ranges share one solver

    @cached_property
    def are_unique(self) -> Mask:
        """Marks the constraints outside the support of a random solution (Δz, Δy). Signs may still pin the others."""
        at = self.at
        n = self.at.n
        rows = at.is_touching[n:]
        equations = at.scaled_rows(rows, ~at.is_touching[:n]).transposed()
        if at.faces:  # a multiplier on a cone's boundary stays at right angles to the tangents
            tangents = at.faces.tangents
            B = at.faces.below(tangents.B[:, tangents.curvature < np.inf], at.faces.is_touching, equations.columns)
            equations = Sparse.from_scipy(sp.vstack((equations.to_scipy(), B.T), "csc"))
        lu = SparseLU(equations, dependent=SENSITIVITY.dependent)
        step = np.random.default_rng(0).uniform(1, 2, rows.sum())
        is_chosen = lu.chosen >= 0
        step[lu.chosen[is_chosen]] = 0
        step[lu.chosen[is_chosen]] = -lu.solved(equations.matvec(step))[is_chosen]
        y = np.zeros(rows.size)
        y[rows] = np.where(np.abs(step) > SENSITIVITY.pivot, step, 0) * at.factor[n:][rows]
        moves = np.abs(at.A.rmatvec(y)) > SENSITIVITY.zero * at.A.abs_rmatvec(y)
        return np.concatenate((~(moves & at.is_touching[:n]), y == 0))

    @cached_property
    def solver(self) -> Solver:
        """Its variables are the scaled Δy that can move, and its rows give −Δz."""
        at = self.at
        n = self.at.n
        rows = ~self.are_unique[self.at.n :]
        dual = np.where(at.is_binding, at.dual, 0) * at.cost / at.factor
        least = np.where(at.at_lower, -np.inf, -dual)
        most = np.where(at.at_upper, np.inf, -dual)
        A = at.scaled_rows(rows, np.ones(n, bool)).transposed().to_scipy()
        self.changes = sp.vstack((-A, sp.eye_array(rows.size, format="csc")[:, rows]), "csr")  # of all constraints
        used = np.diff(self.changes.indptr[: n + 1]) > 0
        fields = -most[:n][used], -least[:n][used], least[n:][rows], most[n:][rows]
        return Solver(Problem(np.zeros(A.shape[1]), None, A[used], *fields), crossover=True)

    def range(self, position: int) -> tuple[float, float]:
        """The least and the greatest multiplier of a constraint."""
        if self.at.faces:
            raise InputError("the range of a multiplier needs an LP or a QP, but this problem has cones")
        dual = float(self.at.dual[position])
        unit = float(self.at.factor[position] / self.at.cost)
        if self.are_unique[position]:
            return dual, dual
        ends = []
        for sign in (1, -1):
            with self.turn:
                self.solver.update(q=sign * self.changes[[position]].toarray().ravel())
                end = dual + sign * unit * self.minimum()
            ends.append(0.0 if abs(end) <= SENSITIVITY.pivot * abs(dual) else end)
        return ends[0], ends[1]

    def minimum(self) -> float:
        """Of the solver's present LP. Zero is feasible in it, so a ray from the last basis proves it unbounded."""
        if self.states is not None:
            context = SolveContext(self.solver.settings)
            workspace = Workspace()
            with context:
                workspace.scale(self.solver.problem._form, context)
                found = pivot_from(self.states, workspace, context, workspace.cold_work)
            if found and found.reason in (ExitReason.OPTIMAL, ExitReason.DESCENT_RAY):
                self.states = self.states if found.states is None else found.states
                return -np.inf if found.certificate else found.answer.objective
        result = self.solver.solve(warm_start=False)
        if result.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            raise ArithmeticError(f"The range of a multiplier could not be found. {result.message}")
        self.states = states_of(result.basis) if result.basis else self.states
        return result.objective
