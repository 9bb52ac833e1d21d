"""Gives a solution back in the model's terms and with Pyomo's signs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.staleflag import StaleFlagManager

from ipm_plugin import Result

from ._compiler import CompiledModel
from ._evaluation import fixed_costs, values_at
from ._suffixes import fill_suffixes


class IpmSolutionLoader(SolutionLoader):
    """The point of one solve, or None if there is none. It stays valid through later solves.

    The solver has ∇cost + Aᵀy + z = 0 and Pyomo has ∇objective = Aᵀ·dual + rc.
    With objective = sign·cost, that makes dual = -sign·y and rc = -sign·z.
    """

    def __init__(self, compiled: CompiledModel, point: Result | None) -> None:
        self._pyomo_model = compiled.model
        self._compiled = compiled
        self._point = point

    def get_number_of_solutions(self) -> int:
        return int(self._point is not None)

    def primals(self) -> Iterable[tuple[VarData, float]]:
        if self._point is None:
            raise NoSolutionError()
        return zip(self._compiled.variables, self._point.x.tolist(), strict=False)

    def load_vars(self, vars_to_load: Sequence[VarData] | None = None) -> None:
        pairs = self.primals() if vars_to_load is None else _select(ComponentMap(self.primals()), vars_to_load)
        for variable, number in pairs:
            variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_vars(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        values = ComponentMap([*self.primals(), *self._compiled.fixed])
        return values if vars_to_load is None else ComponentMap(_select(values, vars_to_load))

    def get_reduced_costs(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        if self._point is None:
            raise NoReducedCostsError()
        numbers = 0.0 - self._compiled.sign * self._point.z
        costs = ComponentMap(zip(self._compiled.variables, numbers.tolist(), strict=False))
        costs.update(self._fixed_costs)
        return costs if vars_to_load is None else ComponentMap(_select(costs, vars_to_load))

    @cached_property
    def _fixed_costs(self) -> list[tuple[VarData, float]]:
        return [] if self._point is None else fixed_costs(self._compiled, self._point)

    def get_duals(self, cons_to_load: Sequence[ConstraintData] | None = None) -> dict[ConstraintData, float]:
        if self._point is None:
            raise NoDualsError()
        numbers = [0.0 - self._compiled.sign * multiplier for multiplier in self._compiled.multipliers(self._point)]
        listed: list[Any] = [number if type(number) is float else tuple(number.tolist()) for number in numbers]
        duals = dict(zip(self._compiled.constraints, listed, strict=True))
        return duals if cons_to_load is None else dict(_select(duals, cons_to_load))

    def slacks(self) -> dict[ConstraintData, float]:
        """Return side - body. A range takes its farther side, as in Pyomo's classic interfaces."""
        if self._point is None:
            raise NoSolutionError()
        sides, body = self._compiled.sides, self._compiled.A @ self._point.x
        if self._compiled.helpers:
            value_of = values_at(self._compiled, self._point.x)
            for i, row in enumerate(self._compiled.rows[: body.size]):
                if row.epigraph and math.isfinite(written := value_of(row.bounded[1])):
                    body[i] = written - row.constant
        to_lower, to_upper = sides.lower - body, sides.upper - body
        use_upper = np.isinf(to_lower) | (np.isfinite(to_upper) & (to_upper > -to_lower))
        numbers = np.where(use_upper, to_upper, to_lower).tolist()
        numbers += [row.slack(self._point.x) for row in self._compiled.cones.rows]
        pairs = zip(self._compiled.constraints, numbers, strict=False)  # the kernel's cones have none
        return {constraint: slack for constraint, slack in pairs if math.isfinite(slack)}

    def load_import_suffixes(self) -> None:
        if self._point is None:
            raise NoSolutionError()
        fill_suffixes(self._compiled.model, self.suffix_values)

    def suffix_values(self, name: str) -> Mapping[Any, float]:
        if name == "dual":
            return self.get_duals()
        if name == "slack":
            return self.slacks()
        costs = self.get_reduced_costs()
        if name == "rc":
            return costs
        # A lower bound holds back a variable whose rise would worsen the objective.
        wanted_sign = self._compiled.sign if name == "lrc" else -self._compiled.sign
        return ComponentMap((variable, cost if cost * wanted_sign > 0 else 0.0) for variable, cost in costs.items())


def _select(numbers: Any, wanted: Iterable[Any]) -> list[tuple[Any, float]]:
    """Unused and deactivated components have no number, and are left out."""
    return [(component, numbers[component]) for component in wanted if component in numbers]
