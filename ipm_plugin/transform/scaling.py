"""Scales a program so that its coefficients, a typical x and a typical cost are all near 1.

All factors are powers of two, so scaling and undoing it are exact.
"""

from dataclasses import dataclass
from math import log2

import numpy as np

from ..linalg.types import Vector
from ..program import Point, Program
from .equilibrate import equilibrate

SIDE_GAP, COST_GAP = 20, 14  # bits of empty range that part two clusters of magnitudes
NOISE_GAP = 40  # bits under another cluster at which a tiny one is taken for rounding noise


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
    return [Cluster(g[0][0] - 1, g[-1][0], sum(e * c for e, c in g) / sum(c for _, c in g)) for g in groups]


def without_noise(found: list[Cluster], scaled: Vector, original: Vector, tiny: float) -> list[Cluster]:
    """Drops the clusters that are far under the largest and were tiny in the user's units too."""
    while len(found) > 1 and found[-1].typical - found[0].typical > NOISE_GAP:
        if np.median(original[scaled <= 2.0 ** found[0].high]) > tiny:
            break
        found = found[1:]
    return found


class Scaling:
    """x = columns · x̂, the rows are multiplied by `rows`, and the objective by `cost`.

    `least_unit` asks for a unit of x at least that large, as log₂ in the equilibrated program.
    """

    def __init__(self, program: Program, least_unit: float = -np.inf, least_cost: float = -np.inf) -> None:
        n = program.n
        factors, informed = equilibrate(program.P, program.q, program.A, program.lower, program.upper)
        self.sides = factors.copy()  # multiplies (x, Ax)
        self.sides[:n] = 1 / factors[:n]
        slopes = np.abs(program.q) * factors[:n]
        curvatures = program.P.diagonal() * factors[:n] ** 2
        self.unit, self.next_unit = self.choose_unit(program, informed, slopes, curvatures, least_unit)
        self.sides *= 2.0**-self.unit
        self.columns, self.rows = 1 / self.sides[:n], self.sides[n:]
        self.cost_unit, self.next_cost = self.choose_cost(program, slopes, curvatures, least_cost)
        self.cost = 2.0 ** -(self.cost_unit + self.unit)
        self.program = Program(
            program.P.scaled(self.cost * self.columns, self.columns),
            program.q * (self.cost * self.columns),
            program.A.scaled(self.rows, self.columns),
            program.lower * self.sides,
            program.upper * self.sides,
            program.offset * self.cost,
        )

    def choose_unit(
        self, program: Program, informed: Vector, slopes: Vector, curvatures: Vector, least: float
    ) -> tuple[int, float]:
        """The cluster of the largest side that x = 0 violates, since x must be that large; else the lowest."""
        counted = informed if informed.any() else ~informed
        sides = np.concatenate((program.lower[counted], -program.upper[counted]))
        scaled = sides * np.tile(self.sides[counted], 2)
        demand = scaled.max(initial=0.0)
        present = np.isfinite(sides) & (sides != 0)
        scaled, sides = np.abs(scaled[present]), np.abs(sides[present])
        if program.P.nnz and (both := (curvatures > 0) & (slopes > 0)).any():  # where x would go if free
            free = np.median(slopes[both] / curvatures[both])
            scaled, sides = np.append(scaled, free), np.append(sides, 1.0)
        found = without_noise(clusters(scaled, SIDE_GAP), scaled, sides, 1e-12)
        floor = max(least, log2(demand) if demand > 0 else -np.inf)
        for k, cluster in enumerate(found):
            if cluster.high >= floor:
                return round(cluster.typical + UNIT_SHIFT), found[k + 1].low if k + 1 < len(found) else np.inf
        return round(floor) if np.isfinite(floor) else 0, np.inf

    def choose_cost(
        self, program: Program, slopes: Vector, curvatures: Vector, least: float
    ) -> tuple[int, float]:
        """The lowest cluster of gradients: dearer costs are penalties, which an optimum mostly avoids."""
        gradients = np.maximum(slopes, curvatures * 2.0**self.unit)
        present = gradients > 0
        original = (gradients * self.sides[: program.n])[present] * 2.0**self.unit
        gradients = gradients[present]
        found = without_noise(clusters(gradients, COST_GAP), gradients, original, 1e-7)
        for k, cluster in enumerate(found):
            if cluster.high >= least:
                return round(cluster.typical + COST_SHIFT), found[k + 1].low if k + 1 < len(found) else np.inf
        return round(least) if np.isfinite(least) else 0, np.inf

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.dual * (self.sides / self.cost))

    def apply(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.dual * (self.cost / self.sides))


UNIT_SHIFT = COST_SHIFT = 0
