"""The CVXPY adapter. Importing it registers the solver, so that `model.solve(solver=IPM)` works."""

from importlib.util import find_spec as _find_spec

if _find_spec("cvxpy") is None:
    raise ModuleNotFoundError(
        "The CVXPY adapter needs CVXPY, which the 'cvxpy' extra installs: "
        'run  pip install ".[cvxpy]"  in a clone of ipm-plugin.',
        name="cvxpy",
    )

from ._batch import solve_many
from ._explain import explain
from ._hooks import install as _install
from ._interface import IPM, IPMSolver
from ._interface import register as _register
from ._sensitivity import sensitivity

__all__ = ["IPM", "IPMSolver", "explain", "sensitivity", "solve_many"]

_register()
_install()
