"""Seeded random Pyomo models, written in the many ways that users write them, random edits of them, and checks.

All numbers are small multiples of powers of two. So sums are exact, and no model is infeasible by rounding alone.
"""

import math
import random

import pyomo.environ as pyo

NUMBERS = (-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3)
WEIGHTS = (0.5, 1, 2, 4)
DOMAINS = (pyo.Reals, pyo.Reals, pyo.NonNegativeReals, pyo.NonPositiveReals, pyo.UnitInterval)
SUFFIXES = ("dual", "rc", "lrc", "urc", "slack")


class RandomModel:
    """Most constraints hold at `point`, so that most models are feasible."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.is_quadratic = rng.random() < 0.4
        self.model = m = pyo.ConcreteModel()
        m.number = pyo.Param(range(4), initialize=lambda *_: rng.choice(NUMBERS), mutable=True)
        m.weight = pyo.Param(range(3), initialize=lambda *_: rng.choice(WEIGHTS), mutable=True)
        m.side = pyo.Param(pyo.Any, mutable=True)
        m.x = pyo.Var(range(rng.randint(1, 5)))
        m.part = pyo.Block()
        m.part.y = pyo.Var(["a", "b"])
        m.switch = pyo.Var(domain=pyo.Binary)
        m.switch.fix(rng.randint(0, 1))
        self.variables = [*m.x.values(), *m.part.y.values()]
        self.point = pyo.ComponentMap()
        for variable in self.variables:
            self.limit(variable)
            if rng.random() < 0.15:
                variable.fix(self.point[variable])

        self.named = []
        m.named = pyo.Expression(range(2))
        for expression in m.named.values():
            expression.set_value(self.linear(1))
            self.named.append(expression)
        m.rows = pyo.ConstraintList()
        m.part.rows = pyo.ConstraintList()
        for _ in range(rng.randint(0, 6)):
            self.add_row()
        m.cost = pyo.Objective(expr=0)
        self.new_objective()
        for name in SUFFIXES:
            m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))

    def one_of(self, *makers):
        return self.rng.choice(makers)()

    def weight(self):
        return self.rng.choice([*self.model.weight.values(), *WEIGHTS])

    def coefficient(self):
        first, second = self.rng.sample(list(self.model.number.values()), 2)
        number = self.rng.choice(NUMBERS)
        return self.one_of(
            lambda: number,
            lambda: number,
            lambda: first,
            lambda: -first,
            lambda: first - second,
            lambda: number * self.weight(),
            lambda: first / self.weight(),
            lambda: self.weight() ** 2,
            lambda: number + self.model.switch,
        )

    def side(self, number):
        """The number itself, or an expression of a new Param that has this value."""
        if self.rng.random() < 0.5:
            return number
        side = self.model.side
        index = len(side)
        factor = self.rng.choice((1, -2))
        side[index] = number / factor
        return factor * side[index]

    def limit(self, variable):
        rng = self.rng
        variable.domain = rng.choice(DOMAINS)
        centre = rng.choice([number for number in NUMBERS if number in variable.domain])
        self.point[variable] = centre
        variable.setlb(self.side(centre - rng.choice((0, 1, 4))) if rng.random() < 0.75 else None)
        variable.setub(self.side(centre + rng.choice((0, 2, 5))) if rng.random() < 0.75 else None)

    def linear(self, depth=2):
        rng, x = self.rng, self.model.x
        some = rng.sample(self.variables, rng.randint(1, 3))
        if depth == 0:
            return self.one_of(
                lambda: some[0],
                lambda: sum(self.coefficient() * variable for variable in some),
                lambda: pyo.quicksum(variable * self.coefficient() for variable in some),
                lambda: pyo.sum_product({j: rng.choice(NUMBERS) for j in x}, x),
                lambda: rng.choice(self.named or some),
            )
        inner = self.linear(depth - 1)
        return self.one_of(
            lambda: inner,
            lambda: -inner,
            lambda: inner + self.coefficient(),
            lambda: inner - self.linear(depth - 1),
            lambda: self.coefficient() * inner + some[0],
            lambda: inner / self.weight(),
            lambda: sum(self.weight() * (variable + inner) for variable in some),
        )

    def without_free_variables(self):
        m, variable = self.model, self.rng.choice(self.variables)
        return self.one_of(
            lambda: 0 * variable,
            lambda: variable - variable,
            lambda: (m.number[0] - m.number[0]) * variable + 1,
            lambda: 2 * m.switch + m.number[1],
        )

    def at_point(self, expression):
        for variable in self.variables:
            if not variable.fixed:
                variable.set_value(self.point[variable], skip_validation=True)
        return pyo.value(expression)

    def relation(self):
        rng = self.rng
        body = self.without_free_variables() if rng.random() < 0.12 else self.linear()
        body = body + 0 * self.variables[0]  # Pyomo refuses a relation between plain numbers
        centre = self.at_point(body) + (rng.choice((-8, 8)) if rng.random() < 0.06 else 0)
        lower = self.side(centre - rng.choice((0, 1, 3)))
        upper = self.side(centre + rng.choice((0, 1, 3)))
        other = rng.choice(self.variables)
        return self.one_of(
            lambda: body >= lower,
            lambda: body <= upper,
            lambda: upper >= body,
            lambda: body == self.side(centre),
            lambda: body + other <= other + upper,
            lambda: (lower, body, upper),
            lambda: (lower, body, math.inf),
            lambda: pyo.inequality(lower, body, upper),
        )

    def square(self):
        inner, weight = self.linear(1), self.weight()
        a, b = self.rng.sample(self.variables, 2)
        return self.one_of(
            lambda: weight * inner**2,
            lambda: (weight * inner) * inner,
            lambda: inner * (inner * weight + self.coefficient()),
            lambda: (inner - self.coefficient()) ** 2 / weight,
            lambda: weight * (a * (a + b) + b * b),
            lambda: weight * sum(self.weight() * (variable - 1) ** 2 for variable in (a, b)),
        )

    def new_objective(self):
        cost = self.linear() + self.linear(0) + self.weight() * self.rng.choice(self.variables)
        if self.is_quadratic:
            cost = cost + sum(self.square() for _ in range(self.rng.randint(1, 3)))
        sense = self.rng.choice((pyo.minimize, pyo.maximize))
        self.model.cost.set_value(int(sense) * self.weight() * cost)
        self.model.cost.sense = sense

    def add_row(self):
        self.rng.choice((self.model.rows, self.model.part.rows)).add(self.relation())

    def edit(self):
        """One to three changes, of the kinds that users make between solves."""
        edits = self.edit_param, self.edit_variable, self.edit_row, self.edit_named, self.add_row, self.new_objective
        for edit in self.rng.choices(edits, weights=(4, 4, 3, 1, 1, 1), k=self.rng.randint(1, 3)):
            edit()

    def edit_param(self):
        rng, m = self.rng, self.model
        group = rng.choice([group for group in (m.number, m.weight, m.side) if len(group)])
        param = rng.choice(list(group.values()))
        param.value = rng.choice(WEIGHTS) if group is m.weight else param.value + rng.choice((-1, -0.5, 0.5, 1))

    def edit_variable(self):
        variable, switch = self.rng.choice(self.variables), self.model.switch
        self.one_of(
            lambda: variable.fix(self.point[variable]),
            lambda: self.rng.choice([other for other in self.variables if other.fixed] or [variable]).unfix(),
            lambda: switch.fix(1 - switch.value),
            lambda: variable.fixed or self.limit(variable),
        )

    def edit_row(self):
        rows = [*self.model.rows.values(), *self.model.part.rows.values()]
        if rows:
            row = self.rng.choice(rows)
            self.one_of(
                row.deactivate if row.active else row.activate,
                lambda: row.set_value(self.relation()),
                lambda: row.parent_component().__delitem__(row.index()),
            )

    def edit_named(self):
        variable = self.rng.choice(self.variables)
        self.rng.choice(self.named).set_value(self.coefficient() * variable + self.coefficient())


class RandomConicModel(RandomModel):
    """It also has quadratic constraints, which start with room around `point`.

    `forms` says of each: Σ weight·inner² ≤ the product of the factors, where a weight is a positive constant.
    """

    def __init__(self, seed):
        super().__init__(seed)
        m = self.model
        m.height = pyo.Var(range(3), bounds=(0, 64))
        m.curved = pyo.ConstraintList()
        self.forms = {}
        for _ in range(self.rng.randint(1, 3)):
            self.add_curved_row()

    def new_objective(self):
        super().new_objective()
        self.price_heights()

    def price_heights(self):
        cost = self.model.cost
        for height in getattr(self.model, "height", {}).values():
            cost.set_value(cost.expr + int(cost.sense) * self.weight() * height)

    def add_curved_row(self):
        rng, m = self.rng, self.model
        squares = [(self.weight(), self.linear(1) + 0 * m.x[0]) for _ in range(rng.randint(1, 3))]
        t, u = rng.sample(list(m.height.values()), 2)
        kind = rng.choice(("ball", "paraboloid", "cone", "rotated"))
        if kind in ("cone", "rotated"):
            squares.append((self.weight(), 1))  # keeps the solution off the apex
        small = sum(weight * inner**2 for weight, inner in squares)
        room = self.at_point(small) + rng.choice((1, 4, 16))
        if kind == "ball":
            factors = [self.side(room)]
        elif kind == "paraboloid":
            line = self.linear(0)
            factors = [line + self.side(room - self.at_point(line))]
        else:
            factors = [self.weight() * t, t if kind == "cone" else u]
            self.price_heights()
        large = math.prod(factors)
        row = m.curved.add(
            self.one_of(
                lambda: small <= large,
                lambda: large >= small,
                lambda: large - small >= 0,
                lambda: (None, 2 * (small - large) + 1, 1),
            )
        )
        self.forms[row] = squares, factors

    def edit(self):
        super().edit()
        row = self.rng.choice(list(self.forms))
        height = self.rng.choice(list(self.model.height.values()))
        self.one_of(
            lambda: None,
            self.add_curved_row,
            row.deactivate if row.active else row.activate,
            height.unfix if height.fixed else lambda: height.fix(32),
        )


def slope(expression, variable):
    before, step = variable.value, 2.0**-10
    values = []
    for moved in (before + step, before - step):
        variable.set_value(moved, skip_validation=True)
        values.append(pyo.value(expression))
    variable.set_value(before, skip_validation=True)
    return (values[0] - values[1]) / (2 * step)


def check_limits(value, lower, upper, pull, tol=1e-5):
    """`pull` is the multiplier of a minimization, which is positive only at the lower side."""
    above = math.inf if lower is None else value - lower
    below = math.inf if upper is None else upper - value
    assert min(above, below) >= -tol
    assert min(above if pull > 0 else below, abs(pull)) <= math.sqrt(tol)
