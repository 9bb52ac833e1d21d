"""An interior-point solver for linear, convex quadratic and conic programs.

State a `Problem` and pass it to `solve`, which returns a `Result`. A `Solver` solves again as the data changes,
and `solve_many` solves a batch. `explain` says why a problem has no solution, and `sensitivity` how a solution moves
with the data. `read` and `write` take MPS, LP and CBF files. The modules of `ipm_plugin.adapters` connect CVXPY, Pyomo,
linopy, qpsolvers, cvxpylayers and SciPy's `linprog`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

try:
    from .linalg import sparse as _compiled  # noqa: F401
except ImportError as error:
    if error.name != "ipm_plugin.linalg":
        raise
    raise ImportError(
        "ipm_plugin's compiled kernels are not built. In the root of this source tree, run "
        '`pip install -e ".[all]"` (it needs a C compiler), or `make demo` to set up an environment too.'
    ) from error

from .data.cone_types import ExponentialCone, PowerCone, SecondOrderCone, SemidefiniteCone
from .errors import InputError
from .problem import Problem
from .result import Basis, Certificate, Iteration, Residuals, Result, Stats, Status
from .settings import Settings
from .solver import Solver, solve

if TYPE_CHECKING:
    from .batch import solve_many
    from .diagnose.explain import explain
    from .diagnose.findings import Explanation
    from .formats.files import read, write
    from .what_if.analysis import Sensitivity, sensitivity
else:
    _LAZY = {
        "solve_many": ".batch",
        "explain": ".diagnose.explain",
        "Explanation": ".diagnose.findings",
        "read": ".formats.files",
        "write": ".formats.files",
        "sensitivity": ".what_if.analysis",
        "Sensitivity": ".what_if.analysis",
    }

    def __getattr__(name: str) -> Any:
        """Some names load on first use, which keeps the import short."""
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(_LAZY[name], __name__), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Basis",
    "Certificate",
    "Explanation",
    "ExponentialCone",
    "InputError",
    "Iteration",
    "PowerCone",
    "Problem",
    "Residuals",
    "Result",
    "SecondOrderCone",
    "SemidefiniteCone",
    "Sensitivity",
    "Settings",
    "Solver",
    "Stats",
    "Status",
    "explain",
    "read",
    "sensitivity",
    "solve",
    "solve_many",
    "write",
]
