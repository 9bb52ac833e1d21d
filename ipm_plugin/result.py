"""What a solve returns."""

from dataclasses import dataclass, field
from enum import StrEnum

from .linalg.types import Vector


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


@dataclass(frozen=True, slots=True)
class Residuals:
    """Relative errors on the original data."""

    primal: float
    dual: float
    gap: float

    @property
    def error(self) -> float:
        return max(self.primal, self.dual, self.gap)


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

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective:.10g}, {self.iterations} iterations>"
