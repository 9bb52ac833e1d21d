"""Seeded random linopy models, each with a twin in plain arrays that says what its author meant.

The twin of a variable holds its value at each unit point, so a linear formula gives its own coefficients there.
All numbers are small multiples of powers of two. So sums are exact, and no model is infeasible by rounding alone.
"""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import xarray as xr

NUMBERS = (-3, -2, -1, -0.5, 0, 0, 0.5, 1, 2, 3)
WEIGHTS = (0.5, 1, 2, 4)
SCALES = (1, 1, 1, 0.125, 8)

#: Of the variables x[t, g], y[t] and z, and the coefficients a[t, g] and b[t]. Each gives one row for each t.
FORMULAS = (
    lambda x, y, z, a, b: (a * x).sum("g"),
    lambda x, y, z, a, b: b * y,
    lambda x, y, z, a, b: b * (x.sum("g") + 2 * y),
    lambda x, y, z, a, b: (x * a).sum("g") / 2 - y + b * z,
    lambda x, y, z, a, b: -(y + (a * (x + y)).sum("g")),
    lambda x, y, z, a, b: x.isel(g=0, drop=True) - y + y * b,
    lambda x, y, z, a, b: y - b * y.roll(t=1),
    lambda x, y, z, a, b: (2 * x).where(a > 0).sum("g"),
)


@dataclass
class Rows:
    """The twin of a constraint."""

    A: np.ndarray
    sign: str
    rhs: np.ndarray
    is_present: np.ndarray
    is_frozen: bool

    def sides(self):
        infinite = np.full(len(self.rhs), np.inf)
        return -infinite if self.sign == "<=" else self.rhs, infinite if self.sign == ">=" else self.rhs


class RandomModel:
    """The twin's objective is ½xᵀPx + qᵀx. Most constraints hold at `point`, so that most models are feasible."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.model = linopy.Model()
        self.t = pd.RangeIndex(rng.integers(2, 4), name="t")
        self.g = pd.Index(["coal", "wind"], name="g")
        self.n = 3 * len(self.t) + 1
        self.point = rng.choice(NUMBERS, self.n)
        self.lb = self.point - rng.choice((0, 1, 4, np.inf), self.n)
        self.ub = self.point + rng.choice((0, 2, 5, np.inf), self.n)
        self.is_present = np.ones(self.n, bool)
        self.variables, self.twins, self.columns = [], [], []
        self.add_variable("x", [self.t, self.g], is_masked=rng.random() < 0.4)
        self.add_variable("y", [self.t], is_masked=False)
        self.add_variable("z", [], is_masked=False)
        self.rows = {}
        for _ in range(rng.integers(0, 4)):
            self.add_rows()
        self.new_objective()

    def numbers(self, choices, *coords):
        return xr.DataArray(self.rng.choice(choices, [len(index) for index in coords]), coords)

    def add_variable(self, name, coords, is_masked):
        shape = [len(index) for index in coords]
        first = sum(columns.size for columns in self.columns)
        columns = xr.DataArray(first + np.arange(np.prod(shape, dtype=int)).reshape(shape), coords)
        mask = self.numbers((True, True, False), *coords) if is_masked else None
        if is_masked:
            self.is_present[columns.values] = mask.values
        lower, upper = self.bounds(columns)
        scaling = self.numbers(SCALES, *coords)
        self.variables.append(self.model.add_variables(lower, upper, name=name, mask=mask, scaling=scaling))
        self.twins.append((columns == xr.DataArray(np.arange(self.n), dims="unit")) * self.is_present.astype(float))
        self.columns.append(columns)

    def bounds(self, columns):
        return columns.copy(data=self.lb[columns.values]), columns.copy(data=self.ub[columns.values])

    def linear(self):
        """An expression over t, and its matrix."""
        formula = FORMULAS[self.rng.integers(len(FORMULAS))]
        a, b = self.numbers(NUMBERS, self.t, self.g), self.numbers(NUMBERS, self.t)
        return formula(*self.variables, a, b), formula(*self.twins, a, b).transpose("t", "unit").values

    def right_side(self, A, sign):
        room = self.rng.choice((0, 0, 1, 3, np.inf), len(A)) if sign != "=" else np.zeros(len(A))
        miss = self.rng.choice((0, -2, 2), len(A), p=(0.92, 0.04, 0.04))
        return A @ self.point + miss + (room if sign == "<=" else -room)

    def add_rows(self):
        rng, name = self.rng, f"rows{self.model.shape[0]}"
        body, A = self.linear()
        sign = str(rng.choice(("<=", ">=", "=")))
        rhs = self.right_side(A, sign)
        mask = self.numbers((True, True, True, False), self.t)
        is_frozen = bool(rng.random() < 0.3)
        constant = rng.choice(NUMBERS)
        self.model.add_constraints(
            body + constant,
            sign,
            xr.DataArray(rhs + constant, [self.t]),
            name=name,
            mask=mask,
            freeze=is_frozen,
            scaling=self.numbers(SCALES, self.t),
        )
        self.rows[name] = Rows(A, sign, rhs, (mask & body.has_terms if is_frozen else mask).values, is_frozen)

    def new_objective(self):
        rng = self.rng
        body, A = self.linear()
        weights = self.numbers(WEIGHTS, self.t)
        cost = (weights * body).sum() + self.variables[2]
        self.q = weights.values @ A + np.eye(self.n)[-1]
        self.P = np.zeros((self.n, self.n))
        if rng.random() < 0.4:
            squares, self.P = self.squares()
            cost = squares + cost
        self.sign = int(rng.choice((1, -1)))
        self.q, self.P = self.sign * self.q, self.sign * self.P
        sense = "min" if self.sign > 0 else "max"
        self.model.add_objective(self.sign * cost, overwrite=True, sense=sense, scaling=float(rng.choice(SCALES)))

    def squares(self):
        """Σ weight·(u + v)² for two single terms, since linopy multiplies only by those, and its Hessian."""
        weights, b = self.numbers(WEIGHTS, self.t), self.numbers(NUMBERS, self.t)

        def terms(x, y, z):
            # linopy turns a product with an absent variable into a linear term, before any solver sees it.
            return b * y, 2 * (x.isel(g=1, drop=True) if self.is_present.all() else z)

        u, v = terms(*self.variables)
        if self.rng.random() < 0.5:
            squares = (weights * (u + v)) * u + ((u + v) * v) * weights
        else:
            squares = weights * u**2 + 2 * (weights * u) * v + (weights * v) * v
        B = sum(terms(*self.twins)).transpose("t", "unit").values
        return squares.sum(), 2 * B.T @ np.diag(weights.values) @ B

    def edit(self):
        """One change, of the kinds that users make between solves."""
        edits = [self.edit_bounds, self.add_rows, self.new_objective]
        if self.rows:
            edits.append(self.remove_rows)
        if self.mutable_names():
            edits += [self.edit_right_side, self.edit_left_side] * 2
        edits[self.rng.integers(len(edits))]()

    def mutable_names(self):
        return [name for name, rows in self.rows.items() if not rows.is_frozen]

    def edit_bounds(self):
        which = self.rng.integers(len(self.variables))
        columns = self.columns[which].values
        self.lb[columns] = self.point[columns] - self.rng.choice((0, 2, np.inf))
        self.ub[columns] = self.point[columns] + self.rng.choice((0, 1))
        lower, upper = self.bounds(self.columns[which])
        self.variables[which].update(lower=lower, upper=upper)

    def remove_rows(self):
        name = str(self.rng.choice(list(self.rows)))
        self.model.remove_constraints(name)
        del self.rows[name]

    def edit_right_side(self):
        name = str(self.rng.choice(self.mutable_names()))
        rows = self.rows[name]
        rows.rhs = self.right_side(rows.A, rows.sign)
        self.model.constraints[name].update(rhs=xr.DataArray(rows.rhs, [self.t]))

    def edit_left_side(self):
        name = str(self.rng.choice(self.mutable_names()))
        rows, constraint = self.rows[name], self.model.constraints[name]
        body, rows.A = self.linear()
        rows.rhs = self.right_side(rows.A, rows.sign)
        rows.is_present = (constraint.labels != -1).values
        constraint.update(lhs=body, rhs=xr.DataArray(rows.rhs, [self.t]))

    def matrix_and_sides(self):
        """Of the rows that are present."""
        A, lower, upper = np.zeros((0, self.n)), np.zeros(0), np.zeros(0)
        for rows in self.rows.values():
            low, high = rows.sides()
            A = np.vstack((A, rows.A[rows.is_present]))
            lower = np.append(lower, low[rows.is_present])
            upper = np.append(upper, high[rows.is_present])
        return A, lower, upper
