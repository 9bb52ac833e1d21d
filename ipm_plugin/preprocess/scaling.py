"""Scales a program so that its coefficients, a typical x and a typical cost are all near 1.

All factors are powers of two, so scaling and undoing it are exact.
"""

import numpy as np

from ..data.standard_form import Point, StandardForm
from ..linalg.types import Mask, Vector
from .equilibrate import equilibrate
from .equilibrate_by_products import equilibrate_by_products
from .magnitudes import NO_LIMIT, Cluster, gradient_sizes, side_sizes

SIDE_GAP, COST_GAP = 20, 14  # bits of empty range that part two clusters of magnitudes
REMOTE = 2.0**30  # a scaled side this far from zero is left out until x comes near it


def representable(bits: int) -> int:
    """Keeps the product of two units within the range of float64."""
    return max(-500, min(bits, 500))


def power_of_two(values: Vector) -> Vector:
    return np.ldexp(1.0, np.frexp(values)[1].clip(-500, 500))


def equilibration(program: StandardForm) -> tuple[Vector, Mask]:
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
        program: StandardForm,
        unit: int | None = None,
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
        self.unit = representable(unit if unit is not None else round(found[0].typical) if found else 0)
        above = next((c for c in found if c.low > self.unit and c.typical > self.unit + SIDE_GAP), None)
        self.next_unit = round(above.typical) if above else None
        self.x_limit = max(2.0 ** min(above.low - self.unit - 2, 28), 1e6) if above else np.inf
        self.sides *= 2.0**-self.unit
        self.columns, self.rows = 1 / self.sides[:n], self.sides[n:]
        # The lowest cluster: dearer costs are penalties, which an optimum avoids.
        costs = gradient_sizes(slopes, curvatures, factors, 2.0**self.unit).clusters(COST_GAP)
        self.cost_unit = representable(round(costs[0].typical) if costs else 0)
        self.cost = 2.0 ** -(self.cost_unit + self.unit)
        self.scale(program, max(REMOTE, 2.0 ** min(above.low - self.unit - 1, 1000)) if above else np.inf)

    @classmethod
    def plain(cls, program: StandardForm, sides: Vector) -> "Scaling":
        """With these factors of (x, Ax), and the objective as it is."""
        self = cls.__new__(cls)
        self.sides, self.columns, self.rows = sides, 1 / sides[: program.n], sides[program.n :]
        self.cost, self.next_unit, self.x_limit = 1.0, None, np.inf
        self.scale(program, np.inf)
        return self

    @classmethod
    def around(cls, program: StandardForm, x: Vector, y: Vector) -> "Scaling":
        """The scaling in which variables of the sizes x, and multipliers of the sizes y, are alike.

        With T = |A|x and D = |A|ᵀy + |P|x + |q|, a column gets the factor √(x/D) and a row √(y/T). No
        coefficient is then above 1, and the largest variable and multiplier are about 1.
        """
        self, A = cls.__new__(cls), program.A
        rows, columns = A.abs_matvec(x), A.abs_rmatvec(y) + program.P.abs_matvec(x) + np.abs(program.q)
        primal, dual = np.concatenate((x, rows)), np.concatenate((columns, y))
        products = primal * dual
        largest = products.max(initial=0.0) or 1.0
        factors = np.where(
            products > 0, np.sqrt(dual / primal / largest), 1 / np.where(primal > 0, primal, 1)
        )
        self.sides = power_of_two(factors)
        self.columns, self.rows = 1 / self.sides[: x.size], self.sides[x.size :]
        self.cost, self.next_unit, self.x_limit = float(power_of_two(np.array(1 / largest))), None, np.inf
        self.scale(program, REMOTE)
        return self

    def scale(self, program: StandardForm, reach: float) -> None:
        """Sets the scaled program, without the sides that lie beyond `reach`."""
        lower, upper = program.lower * self.sides, program.upper * self.sides
        lower[lower < -reach], upper[upper > reach] = -np.inf, np.inf
        gradient = self.cost * self.columns
        self.program = StandardForm(
            program.P.scaled(gradient, self.columns) if program.P.nnz else program.P,
            program.q * gradient,
            program.A.scaled(self.rows, self.columns),
            lower,
            upper,
            program.offset * self.cost,
        )

    def side_clusters(
        self, program: StandardForm, informed: Mask, slopes: Vector, curvatures: Vector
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
        found = [c for c in found if np.exp2(c.high) >= demand] or found[-1:]
        if far and not found and np.exp2(far[0].low) > NO_LIMIT / 2e3:  # x may well stay at zero
            found = [Cluster(0, 0, 0.0)]
        return found + [c for c in far if not found or c.typical > found[-1].typical]

    def undo(self, point: Point) -> Point:
        return Point(point.x * self.columns, point.dual * (self.sides / self.cost))

    def apply(self, point: Point) -> Point:
        return Point(point.x / self.columns, point.dual * (self.cost / self.sides))
