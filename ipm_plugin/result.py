"""What a solve returns."""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from .linalg.types import Vector


LAZY = "message", "residuals", "stats", "history"


class Status(StrEnum):
    """How a solve ended. Optimal, infeasible and unbounded are checked on the original data."""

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
    """Relative errors on the original data. The first three are norm-wise, and the next three entry-wise.

    A result that was stored without the entry-wise errors has NaN for them.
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
    """Infeasible: y and z with Aᵀy + z = 0 and a negative bound term. Unbounded: the direction x."""

    x: Vector | None = None
    y: Vector | None = None
    z: Vector | None = None


@dataclass(slots=True)
class Iteration:
    """One iterate, as the log, the callback and the history see it. Residuals are the scaled problem's."""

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
    """The work that a solve took. Times are in seconds."""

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
    """The multipliers satisfy Px + q + Aᵀy + z = 0: positive at an upper side, negative at a lower."""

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

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """The solver leaves some fields to be built when they are first read."""
            if name not in LAZY or (build := vars(self).get("_build")) is None:
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            return vars(self).setdefault(name, build(name))

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective:.10g}, {self.iterations} iterations>"

    def __str__(self) -> str:
        stats, errors = self.stats, self.residuals
        notes = [stats.backend, *["warm start"] * stats.warm_started, *["polished"] * stats.polished]
        work = f"{self.iterations} iterations, {stats.factorizations} factorizations"
        steps = f", {stats.krylov_iterations} Krylov steps" * bool(stats.krylov_iterations)
        by_entry = (
            f"row {errors.row:.1e}, column {errors.column:.1e}, "
            f"complementarity {errors.complementarity:.1e}, worst at {errors.worst}"
        )
        lines = [
            ("status", self.status),
            ("objective", f"{self.objective:.10g}"),
            ("x", np.array2string(self.x, precision=6, threshold=8, max_line_width=999)),
            ("errors", f"primal {errors.primal:.1e}, dual {errors.dual:.1e}, gap {errors.gap:.1e}"),
            *[("by entry", by_entry)] * bool(errors.worst),
            ("work", f"{work}{steps}, {stats.total_time:.3g} s"),
            ("back end", ", ".join(notes)),
            *(("fallback", note) for note in stats.fallbacks),
        ]
        return "\n".join([self.message, *(f"  {name:10} {text}" for name, text in lines)])

    def plot(self, axes: Any = None) -> Any:
        """Draws the convergence with Matplotlib, and returns the axes."""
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
