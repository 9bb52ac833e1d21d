"""Scales a program so that its coefficients, a typical x and a typical cost are all near 1.

All factors are powers of two, so scaling and undoing it are exact.
"""

from dataclasses import dataclass

import numpy as np

from ..linalg.types import Mask, Vector
from ..program import Point, Program
from .equilibrate import equilibrate

SIDE_GAP, COST_GAP = 20, 14  # bits of empty range that part two clusters of magnitudes
NOISE = 2.0**-32
NO_LIMIT = 1e10  # a side this large in the user's units is probably not meant to be reached
REMOTE = 2.0**30  # a scaled side this far from zero is left out until x comes near it


@dataclass(slots=True)
class Cluster:
    """Magnitudes from 2**low to 2**high, with no wide gap between them."""

    low: int
    high: int
    typical: float


def clusters(magnitudes: Vector, gap: int) -> list[Cluster]:
    """Groups positive numbers, smallest first."""
    if not magnitudes.size:
        return []
    exponents = np.frexp(magnitudes)[1]
    least = int(exponents.min())
    groups: list[list[tuple[int, int]]] = []
    for exponent, count in enumerate(np.bincount(exponents - least).tolist(), least):
        if count:
            if not groups or exponent - groups[-1][-1][0] > gap:
                groups.append([])
            groups[-1].append((exponent, count))
    return [Cluster(g[0][0] - 1, g[-1][0], typical_exponent(g)) for g in groups]


def typical_exponent(histogram: list[tuple[int, int]]) -> float:
    """The mean exponent, leaving out those far above the lowest tenth: penalties and loose limits."""
    rest = 0.1 * sum(count for _, count in histogram)
    for low, count in histogram:  # noqa: B007
        if (rest := rest - count) <= 0:
            break
    kept = [(exponent, count) for exponent, count in histogram if exponent <= low + 18]
    return sum(exponent * count for exponent, count in kept) / sum(count for _, count in kept)


def without_noise(scaled: Vector, original: Vector, tiny: float) -> Vector:
    """Drops magnitudes that were tiny in the user's units, and stay far under the others after scaling."""
    doubtful = original <= tiny
    if doubtful.all() or not doubtful.any():
        return scaled
    return scaled[~doubtful | (scaled > NOISE * np.median(scaled[~doubtful]))]


class Scaling:
    """x = columns · x̂, the rows are multiplied by `rows`, and the objective by `cost`.

    After equilibration two freedoms remain: the `unit` of x and that of the gradient, both as log₂. They are
    guessed from the data unless given. `x_limit` is the size of x̂ at which `next_unit` would serve better.
    """

    def __init__(self, program: Program, unit: int | None = None, cost_unit: int | None = None) -> None:
        n = program.n
        factors, informed = equilibrate(program.P, program.q, program.A, program.lower, program.upper)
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
        self.cost_unit = self.choose_cost(slopes, curvatures) if cost_unit is None else cost_unit
        self.cost = 2.0 ** -(self.cost_unit + self.unit)
        lower, upper = program.lower * self.sides, program.upper * self.sides
        if above:
            reach = max(REMOTE, 2.0 ** (above.low - self.unit - 1))
            lower[lower < -reach], upper[upper > reach] = -np.inf, np.inf
        self.program = Program(
            program.P.scaled(self.cost * self.columns, self.columns),
            program.q * (self.cost * self.columns),
            program.A.scaled(self.rows, self.columns),
            lower,
            upper,
            program.offset * self.cost,
        )

    def side_clusters(
        self, program: Program, informed: Mask, slopes: Vector, curvatures: Vector
    ) -> list[Cluster]:
        """The sizes that x may take, from that of the largest side that x = 0 violates upwards."""
        counted = informed if informed.any() else ~informed
        sides = np.concatenate((program.lower[counted], -program.upper[counted]))
        scaled = sides * np.tile(self.sides[counted], 2)
        demand = scaled.max(initial=0.0)
        far = np.abs(scaled[(sides <= -NO_LIMIT) & (sides > -np.inf)])
        near = (sides > -NO_LIMIT) & (sides != 0)
        scaled, sides = np.abs(scaled[near]), np.abs(sides[near])
        if program.P.nnz and (both := (curvatures > 0) & (slopes > 0)).any():  # where x would go if free
            free = np.median(slopes[both] / curvatures[both])
            scaled, sides = np.append(scaled, free), np.append(sides, 1.0)
        found = clusters(without_noise(scaled, sides, 1e-12), SIDE_GAP)
        found = [c for c in found if 2.0**c.high >= demand] or found[-1:]
        if far.size and not found and far.min() > NO_LIMIT / 1e3:  # x may well stay at zero
            found = [Cluster(0, 0, 0.0)]
        return found + [c for c in clusters(far, SIDE_GAP) if not found or c.typical > found[-1].typical]

    def choose_cost(self, slopes: Vector, curvatures: Vector) -> int:
        """The lowest cluster of gradients: dearer costs are penalties, which an optimum mostly avoids."""
        gradients = np.maximum(slopes, curvatures * 2.0**self.unit)
        present = gradients > 0
        original = (gradients / self.columns)[present] * 2.0**self.unit
        gradients = gradients[present]
        found = clusters(without_noise(gradients, original, 1e-7), COST_GAP)
        return round(found[0].typical) if found else 0

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.dual * (self.sides / self.cost))

    def apply(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.dual * (self.cost / self.sides))
