"""The settings of a solve, the same in all three interfaces."""

import dataclasses
import difflib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TextIO

import numpy as np

from .backends import BACKENDS
from .errors import InputError, fault_in, setting
from .result import Iteration

KRYLOV_METHODS = ("auto", "pcg", "projected_cg", "minres_schur", "minres_augmented")


@dataclasses.dataclass(frozen=True, kw_only=True, init=False)
class Settings:
    """The settings of a solve. They are checked when given, and cannot be changed afterwards.

    The same names are keywords of `solve`, of `Solver` and of CVXPY's ``solve``, and options in Pyomo.

    Parameters
    ----------
    tol : float, default 1e-8
        The relative error that an optimal answer may have, in each row and column.
    max_iter : int, default 500
        The most interior-point iterations, over all runs of one solve.
    time_limit : float or None, default None
        The most seconds.
    memory_limit : float or None, default None
        The most bytes that a factor may take. None stands for the available memory. Beyond it, the back end
        "auto" steps down its ladder of preconditioners, and raises MemoryError if none that fits makes headway.
    threads : int or None, default None
        The most threads. None stands for the cores that this process may use.
    blocks : sequence of int or None, default None
        The block of each variable, such as its scenario, or −1 for one that links blocks. None finds them.
    cluster : dask.distributed.Client, str or None, default None
        A Dask client, or its scheduler's address. The workers then hold and factor the blocks.
    backend : str, default "auto"
        The linear algebra: "auto", "direct", "dense", "reuse", "mixed", "ladder", "krylov", "matrix_free" or "stable".
    presolve : bool or None, default None
        Whether to remove redundant rows and columns first. None does so unless the problem is tiny or dense.
    polish : bool or None, default None
        Whether to end with a solve on the active set, which makes zeros exact. None tries briefly, and True insists.
    crossover : bool, default False
        Whether to end an LP at an optimal vertex, and return its basis.
    regularization : str or float, default "adaptive"
        The proximal weights: "adaptive", "fixed" or a number. They change the path, but not the answer.
    krylov_method : str, default "auto"
        For the back end "krylov": "pcg", "projected_cg", "minres_schur" or "minres_augmented".
    krylov_fill : float, default 3.0
        The nonzeros of an incomplete factor, as a multiple from 1 to 3 of its matrix's.
    krylov_tolerance : float, default 1.0
        Multiplies the error that each Krylov solve may leave.
    mixed_method : str, default "auto"
        How "mixed" corrects its float32 solves: "pcg" on the normal equations, or "gmres" on the whole system.
    rank : int or None, default None
        The columns of the partial factor of "matrix_free". None lets them grow as needed.
    stable_handover : float, default 1e-6
        The error at which "stable" takes over from the regular steps. With ``inf`` it takes every step.
    stable_method : str, default "lu"
        How "stable" solves its system: "lu" or "lsqr".
    stable_preconditioner : str, default "cholesky"
        For "lsqr": "cholesky", "incomplete" or "diagonal".
    stable_purification : bool, default False
        Whether "stable" drops variables that are bound for zero from its system.
    warm_start : bool, Result or array_like, default True
        True starts a re-solve from the last solution, and False starts cold. An earlier result or a guess of x
        is used as the start.
    verbose : bool or text stream, default False
        True prints the log, and a stream receives it.
    callback : callable or None, default None
        Called with each `Iteration`. If it returns true, the solve stops as "interrupted".
    tie_break : str or None, default None
        "least" returns, of all optima, one with the least sum of absolute values. None returns any.

    Raises
    ------
    InputError
        If a name is unknown or a value invalid.
    """

    tol: float = 1e-8
    max_iter: int = 500
    time_limit: float | None = None
    memory_limit: float | None = None
    threads: int | None = None
    blocks: Sequence[int] | None = None
    cluster: Any = None
    backend: str = "auto"
    presolve: bool | None = None
    polish: bool | None = None
    crossover: bool = False
    regularization: float | str = "adaptive"
    krylov_method: str = "auto"
    krylov_fill: float = 3.0
    krylov_tolerance: float = 1.0
    mixed_method: str = "auto"
    rank: int | None = None
    stable_handover: float = 1e-6
    stable_method: str = "lu"
    stable_preconditioner: str = "cholesky"
    stable_purification: bool = False
    warm_start: Any = True
    verbose: bool | TextIO = False
    callback: Callable[[Iteration], Any] | None = None
    tie_break: str | None = None

    def __init__(self, **settings: Any) -> None:
        own = vars(self)
        for name, value in settings.items():
            if name not in RULES:
                raise InputError(f"there is no setting {name!r}{suggestion(name, RULES)}")
            if isinstance(value, np.generic):
                value = value.item()
            accepts, wanted = RULES[name]
            if not accepts(value):
                raise fault_in(name, f"{setting(name)} must be {wanted}, not {value!r}")
            own[name] = tuple(np.asarray(value).tolist()) if name == "blocks" and value is not None else value

    def __getstate__(self) -> dict[str, Any]:
        """A Dask client cannot be copied, so a copy has the address of its scheduler."""
        state = dict(vars(self))
        if not isinstance(self.cluster, str | None):
            state["cluster"] = getattr(self.cluster.scheduler, "address", None)
        return state


def settings_from(settings: Settings | None, options: Mapping[str, Any]) -> Settings:
    if settings is None:
        return Settings(**options)
    if not isinstance(settings, Settings):
        raise InputError(f"settings must be an ipm_plugin.Settings, not {type(settings).__name__}")
    return overridden(settings, options)


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    return Settings(**{**vars(settings), **changes}) if changes else settings


def backend_choice(settings: Settings) -> tuple[Any, ...]:
    """The settings that a built back end depends on."""
    return (
        settings.backend,
        settings.memory_limit,
        settings.krylov_method,
        settings.krylov_fill,
        settings.krylov_tolerance,
        settings.mixed_method,
        settings.rank,
        settings.threads,
        settings.blocks,
        settings.cluster,
    )


def suggestion(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]!r}?" if nearest else f"; the settings are {', '.join(known)}"


def is_number(value: Any) -> bool:
    is_real = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    return is_real and value == value


def is_count(value: Any) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= 0


def is_flag(value: Any) -> bool:
    return isinstance(value, int) and value in (0, 1)


def is_labels(value: Any) -> bool:
    try:
        labels = np.asarray(value)
    except ValueError:
        return False
    return labels.ndim == 1 and labels.dtype.kind in "iu" and bool(np.all((labels >= -1) & (labels < 2**31)))


def one_of(*choices: str) -> tuple[Callable[[Any], bool], str]:
    return lambda v: isinstance(v, str) and v in choices, f"one of {', '.join(map(repr, choices))}"


RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "tol": (lambda v: is_number(v) and 0 < v < 1, "a number between 0 and 1"),
    "max_iter": (is_count, "an integer of at least 0"),
    "time_limit": (lambda v: v is None or (is_number(v) and v >= 0), "None or at least 0 seconds"),
    "memory_limit": (lambda v: v is None or (is_number(v) and v > 0), "None or a positive number of bytes"),
    "threads": (lambda v: v is None or (is_count(v) and v > 0), "None or a positive integer"),
    "blocks": (lambda v: v is None or is_labels(v), "None or an integer of at least −1 for each variable"),
    "cluster": (
        lambda v: v is None or (isinstance(v, str) and v != "") or hasattr(v, "scheduler_info"),
        "None, a dask.distributed.Client or a scheduler's address",
    ),
    "backend": (lambda v: isinstance(v, str) and v in BACKENDS, one_of(*BACKENDS)[1]),
    "presolve": (lambda v: v is None or is_flag(v), "True, False or None"),
    "polish": (lambda v: v is None or is_flag(v), "True, False or None"),
    "crossover": (is_flag, "True or False"),
    "regularization": (
        lambda v: 0 < v < 1 if is_number(v) else isinstance(v, str) and v in ("adaptive", "fixed"),
        "'adaptive', 'fixed' or a number between 0 and 1",
    ),
    "krylov_method": one_of(*KRYLOV_METHODS),
    "krylov_fill": (lambda v: is_number(v) and 1 <= v <= 3, "a number from 1 to 3"),
    "krylov_tolerance": (lambda v: is_number(v) and 0 < v < math.inf, "a positive number"),
    "mixed_method": one_of("auto", "pcg", "gmres"),
    "stable_handover": (lambda v: is_number(v) and v > 0, "a positive number"),
    "rank": (lambda v: v is None or is_count(v), "None or an integer of at least 0"),
    "stable_method": one_of("lu", "lsqr"),
    "stable_preconditioner": one_of("cholesky", "incomplete", "diagonal"),
    "stable_purification": (is_flag, "True or False"),
    "warm_start": (lambda v: not isinstance(v, str | bytes), "True, False, a Result or a guess of x"),
    "verbose": (lambda v: is_flag(v) or hasattr(v, "write"), "True, False or a text stream"),
    "callback": (lambda v: v is None or callable(v), "None or a function"),
    "tie_break": (lambda v: v is None or (isinstance(v, str) and v == "least"), "None or 'least'"),
}
