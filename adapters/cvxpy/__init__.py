"""The CVXPY adapter. Importing it registers the solver, so that `model.solve(solver=IPM)` works."""

from importlib.util import find_spec as _find_spec

if _find_spec("cvxpy") is None:
    raise ModuleNotFoundError(
        "The CVXPY adapter needs CVXPY, which the 'cvxpy' extra installs: "
        'run  pip install ".[cvxpy]"  in a clone of ipm-plugin.',
        name="cvxpy",
    )

from cvxpy import __version__ as _found

from ._internals import RELEASE as _RELEASE

if _RELEASE < (1, 8):
    raise ImportError(f"The CVXPY adapter needs CVXPY 1.8 or newer, not {_found}.")

from ._batch import solve_many
from ._hooks import install as _install
from ._interface import IPM, IPMSolver
from ._interface import register as _register
from ._questions import explain, sensitivity

__all__ = ["IPM", "IPMSolver", "explain", "sensitivity", "solve_many"]

_register()
_install()
