"""Importing this package makes ``solver_name="ipm"`` work in linopy and in PyPSA."""

_INSTALL = 'Install the "linopy" extra: run `pip install ".[linopy]"` in a clone of ipm-plugin.'

try:
    from linopy import __version__ as _found
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"The linopy adapter needs linopy. {_INSTALL}", name="linopy") from error

# linopy has no hook for new solvers, so the adapter extends private tables, which any minor release may change.
if _found.split(".")[:2] != ["0", "10"]:
    raise ImportError(f"The linopy adapter needs linopy 0.10, not {_found}. {_INSTALL}")

from ._questions import explain, sensitivity  # noqa: E402
from ._registry import register as _register  # noqa: E402

_register()

__all__ = ["explain", "sensitivity"]
