"""The classes of `pyomo.kernel.conic`, as our cones."""

import math
from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.kernel import conic

from ipm_plugin import SemidefiniteCone
from ipm_plugin.seam import by_lower_columns, order_of

from ._atoms import Epigraph
from ._normal_form import Sum, number, total

MEMBERS = {  # in the order of a cone's dual
    conic.quadratic: ("r", "x"),
    conic.rotated_quadratic: ("r1", "r2", "x"),
    conic.primal_exponential: ("r", "x1", "x2"),
    conic.dual_exponential: ("r", "x1", "x2"),
    conic.primal_power: ("r1", "r2", "x"),
    conic.dual_power: ("r1", "r2", "x"),
    conic.primal_geomean: ("r", "x"),
    conic.dual_geomean: ("r", "x"),
    conic.svec_psdcone: ("x",),
}
CLASSES = tuple(MEMBERS)


class KernelCone(Epigraph):
    """Its last cone stands for the constraint. `uses` lists each member's coefficients: cone, entry, member, value."""

    def __init__(self, constraint: Any) -> None:
        super().__init__()
        kind = next(kind for kind in MEMBERS if isinstance(constraint, kind))
        parts = [getattr(constraint, name) for name in MEMBERS[kind]]
        self.members = [member for part in parts for member in (part if isinstance(part, tuple | list) else [part])]
        self.add(kind, constraint, [Sum(0.0, {-1 - k: 1.0}) for k in range(len(self.members))])
        values = [self.reader.read(member) for member in self.members]
        self.uses = []
        for c, (_, entries) in enumerate(self.cones):
            for i, entry in enumerate(entries):
                own = [(-1 - key, value) for key, value in entry.linear.items() if key < 0]
                self.uses += [(c, i, k, value) for k, value in own]
                helpers = Sum(entry.constant, {key: value for key, value in entry.linear.items() if key > 0})
                entries[i] = total([helpers, *(value * values[k] for k, value in own)])

    def add(self, kind: type, constraint: Any, v: list[Sum]) -> None:
        if kind is conic.quadratic:
            self.second_order(v[0], v[1:])
        elif kind is conic.rotated_quadratic:
            self.rotated(2 * v[0], v[1], v[2:])
        elif kind is conic.primal_exponential:
            self.exponential(v[2], v[1], v[0])
        elif kind is conic.dual_exponential:
            self.exponential(v[2] - v[1], -1 * v[2], v[0])
        elif kind is conic.svec_psdcone:
            order = order_of(len(v))
            if not order or order * (order + 1) != 2 * len(v):
                raise IncompatibleModelError(f"Constraint {constraint.name!r} needs n(n + 1)/2 members, not {len(v)}.")
            self.cones.append((SemidefiniteCone(order), [v[k] for k in by_lower_columns(order)]))
        elif kind in (conic.primal_geomean, conic.dual_geomean):
            scale = 1.0 if kind is conic.primal_geomean else len(v) - 1
            self.mean([(scale * base, 1.0) for base in v[:-1]], v[-1])
        else:
            alpha = number(constraint.alpha).constant
            if not 0 < alpha < 1:
                raise IncompatibleModelError(f"The alpha of constraint {constraint.name!r} must lie between 0 and 1.")
            length = v[2] if len(v) == 3 else self.helper()
            if len(v) != 3:
                self.second_order(length, v[2:])
            scale = 1 if kind is conic.primal_power else math.pow(alpha, alpha) * math.pow(1 - alpha, 1 - alpha)
            self.mean([(v[0], alpha), (v[1], 1 - alpha)], scale * length)
