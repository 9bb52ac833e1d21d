"""Reads the bounds of variables in bulk, which is many times faster than `Var.bounds`."""

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.var import VarData

from ._components import is_kernel
from ._inputs import as_floats
from ._internals import domain_of, lower_of, upper_of


def variable_bounds(
    variables: Sequence[VarData], relax_integers: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the intersection of each variable's own bounds with those of its domain."""
    lower = as_floats([-math.inf if side is None else side for side in map(lower_of, variables)])
    upper = as_floats([math.inf if side is None else side for side in map(upper_of, variables)])
    valid = (lower < math.inf) & (upper > -math.inf)
    if not valid.all():
        name = variables[int(valid.argmin())].name
        raise ValueError(f"A bound of variable {name!r} is NaN, a misplaced infinity, or has no value.")

    kernel = bool(variables) and is_kernel(variables[0])
    domain = attrgetter("domain_type") if kernel else domain_of
    domain_ids = np.fromiter(map(id, map(domain, variables)), np.uintp, len(variables))
    _, examples, which = np.unique(domain_ids, return_index=True, return_inverse=True)
    domains = np.array([_ends_of(variables[index]) for index in examples]).reshape(-1, 3)[which]
    lower, upper = np.maximum(lower, domains[:, 0]), np.minimum(upper, domains[:, 1])
    for index in np.flatnonzero(domains[:, 2]).tolist() if not relax_integers else ():
        variable = variables[index]
        if lower[index] != upper[index] or not _is_allowed(variable, float(lower[index])):  # equal bounds pin it
            raise IncompatibleModelError(
                f"ipm takes continuous variables only, but variable {variable.name!r} has the domain "
                f"{'Integers' if kernel else variable.domain}: fix or relax it, or pass relax_integers=True."
            )
    return lower, upper


def _is_allowed(variable: VarData, number: float) -> bool:
    return number.is_integer() if is_kernel(variable) else number in variable.domain


def _ends_of(variable: VarData) -> tuple[float, float, bool]:
    """Its ends, and whether it is discrete."""
    lower, upper = (None, None) if is_kernel(variable) else variable.domain.bounds()
    return -math.inf if lower is None else lower, math.inf if upper is None else upper, not variable.is_continuous()
