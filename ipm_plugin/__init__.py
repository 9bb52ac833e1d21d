"""An interior-point solver for linear and convex quadratic programs."""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

try:
    from .linalg import sparse as _compiled  # noqa: F401
except ImportError as error:
    if "ipm_plugin.linalg" not in str(error):
        raise
    raise ImportError(
        "ipm_plugin's compiled kernels are not built. In the root of this source tree, run "
        '`pip install -e ".[all]"` (it needs a C compiler), or `make demo` to set up an environment too.'
    ) from error

from .errors import InputError
from .problem import Problem
from .result import Certificate, Result, Status
from .settings import Settings
from .solver import Solver, solve

if TYPE_CHECKING:
    from .diagnose.explain import explain
    from .diagnose.findings import Explanation
else:

    def __getattr__(name: str) -> Any:
        """`explain` loads on first use, which keeps the import short."""
        if name not in ("explain", "Explanation"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .diagnose import explain

        return getattr(explain, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Certificate",
    "Explanation",
    "InputError",
    "Problem",
    "Result",
    "Settings",
    "Solver",
    "Status",
    "explain",
    "solve",
]
