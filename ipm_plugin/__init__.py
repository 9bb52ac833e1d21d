"""An interior-point solver for linear and convex quadratic programs."""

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

from .diagnose.explain import explain
from .diagnose.findings import Explanation
from .errors import InputError
from .problem import Problem
from .result import Certificate, Result, Status
from .settings import Settings
from .solver import Solver, solve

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
