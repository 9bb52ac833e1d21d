"""Scales a program so that its coefficients, a typical x and a typical cost are all near 1.

All factors are powers of two, so scaling and undoing it are exact.
"""

import numpy as np

from ..linalg.types import Mask, Vector
from ..program import Point, Program
from .equilibrate import equilibrate
from .equilibrate_by_products import equilibrate_by_products
from .magnitudes import NO_LIMIT, Cluster, gradient_sizes, side_sizes

SIDE_GAP, COST_GAP = 20, 14  # bits of empty range that part two clusters of magnitudes
REMOTE = 2.0**30  # a scaled side this far from zero is left out until x comes near it


def equilibration(program: Program) -> tuple[Vector, Mask]:
    if stored := program.stored:
        return equilibrate(stored[0], program.q, stored[1], program.lower, program.upper)
    return equilibrate_by_products(program.P, program.A)


class Scaling:
    """x = columns · x̂, the rows are multiplied by `rows`, and the objective by `cost`.

    After equilibration two freedoms remain: the `unit` of x and that of the gradient, both as log₂. They are
    guessed from the data unless given. `x_limit` is the size of x̂ at which `next_unit` would serve better.
    The equilibration of `like` is borrowed if its matrices are the same.
    """

    def __init__(
        self,
        program: Program,
        unit: int | None = None,
        cost_unit: int | None = None,
        like: "Scaling | None" = None,
    ) -> None:
        n, self.matrices = program.n, (program.P, program.A)
        is_borrowed = like is not None and like.matrices[0] is program.P and like.matrices[1] is program.A
        self.equilibration: tuple[Vector, Mask] = (
            like.equilibration if like and is_borrowed else equilibration(program)
        )
        factors, informed = self.equilibration
        self.sides = factors.copy()  # multiplies (x, Ax)
        self.sides[:n] = 1 / factors[:n]
        slopes = np.abs(program.q) * factors[:n]
        curvatures = program.P.diagonal() * factors[:n] ** 2
        found = self.side_clusters(program, informed, slopes, curvatures)
        self.unit = unit if unit is not None else round(found[0].typical) if found else 0
        above = next((c for c in found if c.low > self.unit and c.typical > self.unit + SIDE_GAP), None)
        self.next_unit = round(above.typical) if above else None
        self.x_limit = min(max(2.0 ** (above.low - self.unit - 2), 1e6), REMOTE / 4) if above else np.inf
        self.sides *= 2.0**-self.unit
        self.columns, self.rows = 1 / self.sides[:n], self.sides[n:]
        if cost_unit is None:  # the lowest cluster: dearer costs are penalties, which an optimum avoids
            costs = gradient_sizes(slopes, curvatures, factors, 2.0**self.unit).clusters(COST_GAP)
            cost_unit = round(costs[0].typical) if costs else 0
        self.cost_unit = cost_unit
        self.cost = 2.0 ** -(self.cost_unit + self.unit)
        lower, upper = program.lower * self.sides, program.upper * self.sides
        if above:
            reach = max(REMOTE, 2.0 ** (above.low - self.unit - 1))
            lower[lower < -reach], upper[upper > reach] = -np.inf, np.inf
        gradient = self.cost * self.columns
        self.program = Program(
            program.P.scaled(gradient, self.columns) if program.P.nnz else program.P,
            program.q * gradient,
            program.A.scaled(self.rows, self.columns),
            lower,
            upper,
            program.offset * self.cost,
        )

    def side_clusters(
        self, program: Program, informed: Mask, slopes: Vector, curvatures: Vector
    ) -> list[Cluster]:
        """The sizes that x may take, from that of the largest side that x = 0 violates upwards."""
        near, limitless, demand = side_sizes(
            program.lower, program.upper, self.sides, informed.view(np.uint8)
        )
        if program.P.nnz and (both := (curvatures > 0) & (slopes > 0)).any():  # where x would go if free
            free = slopes[both] / curvatures[both]
            free.partition(free.size // 2)
            near.add(free[free.size // 2])
        found, far = near.clusters(SIDE_GAP), limitless.clusters(SIDE_GAP)
        found = [c for c in found if 2.0**c.high >= demand] or found[-1:]
        if far and not found and 2.0 ** far[0].low > NO_LIMIT / 2e3:  # x may well stay at zero
            found = [Cluster(0, 0, 0.0)]
        return found + [c for c in far if not found or c.typical > found[-1].typical]

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.dual * (self.sides / self.cost))

    def apply(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.dual * (self.cost / self.sides))
