"""What a solve returns."""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from .data.standard_form import State
from .errors import printable
from .linalg.types import Array, Vector

LAZY = "message", "residuals", "stats", "history"
WORDS = {State.BASIC: "basic", State.AT_LOWER: "lower", State.AT_UPPER: "upper", State.BETWEEN: "free"}
STATES = np.array([WORDS[state] for state in sorted(WORDS)])


class Status(StrEnum):
    """How a solve ended. It compares equal to its text, as in ``result.status == "optimal"``.

    Attributes
    ----------
    OPTIMAL
        Each row, bound and column meets `tol` on the original data.
    OPTIMAL_INACCURATE
        Progress stalled above `tol`, at an error of at most 1e-5.
    INFEASIBLE
        A certificate proves that no point meets all constraints, or two sides cross.
    UNBOUNDED
        A feasible point and a direction prove that the objective improves without end.
    ITERATION_LIMIT, TIME_LIMIT
        `max_iter` or `time_limit` was reached.
    INTERRUPTED
        The callback or Ctrl-C stopped the solve.
    NUMERICAL_ERROR
        Nothing could be proved. The message names the rows that are still violated.
    """

    OPTIMAL = "optimal"
    OPTIMAL_INACCURATE = "optimal_inaccurate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_ERROR = "numerical_error"


@dataclass(frozen=True)
class Residuals:
    """The relative errors of an answer on the original data.

    Attributes
    ----------
    primal : float
        The largest violation of a row, against the largest entry of x and Ax.
    dual : float
        The largest entry of Px + q + Aᵀy + z, against the largest of its four terms.
    gap : float
        The primal objective less the dual one, or what the violations are worth if that is more.
    row : float
        The largest violation of a row, against that row's own terms.
    column : float
        The largest entry of Px + q + Aᵀy + z, against that column's own terms.
    complementarity : float
        The largest square of the lesser of a side's relative slack and its relative multiplier.
    worst : str
        The name of the row or variable with the largest of the last three errors.
    error : float
        The largest of all six.

    Notes
    -----
    A result that was stored without the last three errors has NaN for them.
    """

    primal: float
    dual: float
    gap: float
    row: float = np.nan
    column: float = np.nan
    complementarity: float = np.nan
    worst: str = ""

    @property
    def error(self) -> float:
        return max(self.primal, self.dual, self.gap, self.row, self.column, self.complementarity)

    def __getstate__(self) -> list[Any]:
        return [getattr(self, entry.name) for entry in fields(self)]

    def __setstate__(self, values: list[Any]) -> None:
        vars(self).update(vars(Residuals(*values)))


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof that a problem has no solution.

    Attributes
    ----------
    x : ndarray or None
        If unbounded: a direction that keeps every constraint, with Px = 0, along which the objective improves.
    y, z : ndarray or None
        If infeasible: weights of the rows and bounds with Aᵀy + z = 0, whose sum of weight times side is negative.
        A positive weight belongs to an upper side, and a negative one to a lower side.
    w : ndarray or None
        If infeasible: weights of the cones' rows, in the dual cones. Gᵀw and hᵀw join those two sums.
    """

    x: Vector | None = None
    y: Vector | None = None
    z: Vector | None = None
    w: Vector | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """An optimal basis of an LP. As many variables and rows are "basic" as there are rows.

    Attributes
    ----------
    variables, rows : ndarray of str
        For each: "basic"; "lower" or "upper" if it rests on that side; or "free" if it has no side and rests at zero.
    """

    variables: Array
    rows: Array


def basis_of(states: Array, n: int) -> Basis:
    names = STATES[states]
    return Basis(names[:n], names[n:])


def states_of(basis: Basis) -> Array:
    return (np.concatenate((basis.variables, basis.rows))[:, None] == STATES).argmax(axis=1)


@dataclass(slots=True)
class Iteration:
    """One iterate, as the log, the callback and the history see it. Its errors are those of the scaled problem.

    Attributes
    ----------
    iteration : int
        The steps taken before it.
    objective : float
        In the user's units.
    primal, dual, gap : float
        The relative errors of the constraints, of the dual equation and of the objective.
    mu : float
        The mean product of a slack and its multiplier.
    primal_step, dual_step : float
        The lengths of the step that led to it; 1 is a full Newton step.
    rho, delta : float
        The primal and dual regularization.
    time : float
        Seconds since the solve began.
    """

    iteration: int
    objective: float
    primal: float
    dual: float
    gap: float
    mu: float
    primal_step: float
    dual_step: float
    rho: float
    delta: float
    time: float


@dataclass
class Stats:
    """The work that a solve took.

    Attributes
    ----------
    backend : str
        The back end that was chosen.
    factorizations : int
        All of them, with those of the start and of polishing.
    float32_factorizations : int
        Those in single precision.
    krylov_iterations : int
        Steps of CG, GMRES, MINRES or LSQR.
    proximal_iterations : int
        Moves of the proximal centre.
    analyses : int
        Orderings made; 0 when an earlier one served.
    fallbacks : list of str
        A sentence for each time that a method did not do the work that it was asked for.
    timings : dict of str to float
        Seconds by phase.
    setup_time, total_time : float
        Seconds before the first iteration, and in all.
    polished : bool
        Whether the answer was solved on its active set, which makes its zeros exact.
    warm_started : bool
        Whether a warm start led to the answer.
    stable_iterations : int
        Steps that the stable linearization took.
    guarded_steps : int
        Steps that the safeguard of "mixed" shortened or refused.
    crossover_iterations : int
        Pivots of crossover and of its simplex clean-up.
    """

    backend: str = ""
    factorizations: int = 0
    float32_factorizations: int = 0
    krylov_iterations: int = 0
    proximal_iterations: int = 0
    analyses: int = 0
    fallbacks: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    setup_time: float = 0.0
    total_time: float = 0.0
    polished: bool = False
    warm_started: bool = False
    stable_iterations: int = 0
    guarded_steps: int = 0
    crossover_iterations: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a solve found.

    Attributes
    ----------
    status : Status
        How the solve ended.
    message : str
        The same in words.
    x : ndarray
        The solution, or else the best iterate. It lies within `lb` and `ub` unless those cross.
    y, z : ndarray
        The multipliers of the rows and of the bounds, with Px + q + Aᵀy + z = 0. They are positive at an upper
        side and negative at a lower one; with `maximize`, the other way round.
    objective : float
        With the offset. It is infinite if the problem is infeasible or unbounded.
    iterations : int
        Interior-point steps. A warm solve may need none.
    residuals : Residuals
        The errors of x, y and z.
    certificate : Certificate or None
        The proof of an infeasible or unbounded status.
    stats : Stats
        The work done.
    history : list of Iteration
        One record for each iterate.
    basis : Basis or None
        With ``crossover=True``, the basis of the optimal vertex.
    w : ndarray
        The multipliers of the cones' rows, with Px + q + Aᵀy + z + Gᵀw = 0. They lie in the dual cones; with
        `maximize`, −w does. It is empty without cones.
    """

    status: Status
    message: str
    x: Vector
    y: Vector
    z: Vector
    objective: float
    iterations: int
    residuals: Residuals
    certificate: Certificate | None
    stats: Stats
    history: list[Iteration]
    basis: Basis | None = None
    w: Vector = field(default_factory=lambda: np.zeros(0))  # stored vertices give the fields in this order

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """The solver leaves some fields to be built when they are first read."""
            if name == "w":  # a problem without cones
                return np.zeros(0)
            if name not in LAZY or (build := vars(self).get("_build")) is None:
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            return vars(self).setdefault(name, build(name))

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective:.10g}, {self.iterations} iterations>"

    def __str__(self) -> str:
        stats = self.stats
        errors = self.residuals
        notes = [stats.backend]
        if stats.warm_started:
            notes.append("warm start")
        if stats.polished:
            notes.append("polished")
        if self.basis or stats.crossover_iterations:
            notes.append(f"{stats.crossover_iterations} pivots")
        work = f"{self.iterations} iterations, {stats.factorizations} factorizations"
        if stats.krylov_iterations:
            work += f", {stats.krylov_iterations} Krylov steps"
        lines = [
            ("status", self.status),
            ("objective", f"{self.objective:.10g}"),
            ("x", np.array2string(self.x, precision=6, threshold=8, max_line_width=999)),
            ("errors", f"primal {errors.primal:.1e}, dual {errors.dual:.1e}, gap {errors.gap:.1e}"),
        ]
        if errors.worst:
            by_entry = f"row {errors.row:.1e}, column {errors.column:.1e}, complementarity {errors.complementarity:.1e}"
            lines.append(("by entry", f"{by_entry}, worst at {printable(errors.worst)}"))
        lines += [("work", f"{work}, {stats.total_time:.3g} s"), ("back end", ", ".join(notes))]
        lines += [("fallback", note) for note in stats.fallbacks]
        return "\n".join([self.message, *(f"  {name:10} {text}" for name, text in lines)])

    def plot(self, axes: Any = None) -> Any:
        """Draw the convergence.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if axes is None:
            try:
                import matplotlib.pyplot as plt
            except ImportError as error:
                raise ImportError(
                    "Result.plot needs Matplotlib, which the 'plot' extra installs: "
                    'run  pip install ".[plot]"  in a clone of ipm-plugin.'
                ) from error
            axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
        steps = [record.iteration for record in self.history]
        for name, label in (
            ("primal", "primal residual"),
            ("dual", "dual residual"),
            ("gap", "gap"),
            ("mu", "μ"),
        ):
            axes.semilogy(steps, [max(getattr(r, name), 1e-17) for r in self.history], ".-", label=label)
        axes.set(xlabel="iteration", ylabel="error in the scaled problem", title=str(self.status))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend()
        return axes
