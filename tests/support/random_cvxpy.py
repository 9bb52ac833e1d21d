"""Random CVXPY models as users write them: nested atoms, scaled products, attributes, and Parameters everywhere."""

import cvxpy as cp
import numpy as np

VERSION = tuple(map(int, cp.__version__.split(".")[:2]))


class RandomModel:
    """`problem` is the model. `redraw` gives its Parameters new values, and `edited` is a changed model."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.draws = []  # each Parameter, with the function that draws its value
        self.variables = [self.variable() for _ in range(self.rng.integers(1, 4))]
        self.problem = self.with_objective(self.constraints())

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def datum(self, draw, **attributes):
        """A constant, or a Parameter."""
        if self.chance(0.7):
            return draw()
        value = draw()
        parameter = cp.Parameter(np.shape(value), value=value, **attributes)
        self.draws.append((parameter, draw))
        return parameter

    def normal(self, *shape):
        """Some entries are exactly zero, and not the same ones in each draw."""
        return self.datum(lambda: self.rng.normal(size=shape) * (self.rng.random(shape) < 0.8))

    def positive(self, *shape, least=0.2, most=3.0):
        return self.datum(lambda: self.rng.uniform(least, most, shape), nonneg=True)

    def redraw(self):
        for parameter, draw in self.draws:
            if self.chance(0.6):
                parameter.value = draw()

    def variable(self):
        n = int(self.rng.integers(1, 5))
        lower = np.where(self.rng.random(n) < 0.3, -np.inf, -self.rng.uniform(0, 2, n))
        kinds = [{}, {}, {"nonneg": True}, {"nonpos": True}, {"bounds": [-1, 2]}, {"bounds": [lower, None]}]
        kinds.append({"nonneg": True, "bounds": [self.pick(-1, 0.25), 4]})
        if VERSION >= (1, 9) and self.chance(0.15):
            return cp.Variable(n, bounds=[-self.positive(n), self.positive()], nonneg=self.chance(0.5))
        if self.chance(0.15):
            return cp.Variable((2, 2), **self.pick({}, {"symmetric": True}, {"nonneg": True}))
        return cp.Variable(n, **self.pick(*kinds))

    def affine(self, size):
        """A vector."""
        x = self.pick(*self.variables)
        x = cp.vec(x, order="F") if x.ndim == 2 else x
        if self.chance(0.2):
            x = self.pick(x + x[0], x[::-1], cp.cumsum(x), cp.hstack([x, -x[:1]]))
        expression = x if x.size == size and self.chance(0.5) else self.normal(size, x.size) @ x
        if self.chance(0.7):
            expression = expression - self.normal(size)
        if self.chance(0.25):
            expression = expression + self.affine(size)
        if self.chance(0.1):
            expression = cp.cumsum(expression)
        weights = self.rng.uniform(0.5, 2, size) * self.pick(1, self.rng.choice([-1, 1], size))
        return self.pick(
            expression, expression, cp.multiply(weights, expression), expression / weights, -10 * expression
        )

    def convex_vector(self, size, depth):
        """Piecewise linear in each entry."""
        inner = self.convex_vector(size, depth - 1) if depth and self.chance(0.4) else self.affine(size)
        return self.pick(
            lambda: cp.abs(self.affine(size)),
            lambda: cp.neg(self.affine(size)),
            lambda: cp.pos(inner),
            lambda: cp.maximum(inner, self.affine(size)),
            lambda: cp.multiply(self.positive(size), cp.pos(1 + inner)),
            lambda: -cp.minimum(self.affine(size), 0.5),
            lambda: cp.cumsum(inner),
        )()

    def piecewise_linear(self):
        size = int(self.rng.integers(2, 6))
        return self.pick(
            lambda: cp.sum(self.convex_vector(size, 2)),
            lambda: cp.max(self.convex_vector(size, 1)),
            # CVXPY 1.9 cannot compile the sum of all entries once they have values.
            lambda: cp.sum_largest(self.convex_vector(size, 1), min(2, size - 1) if VERSION == (1, 9) else 2),
            lambda: cp.norm1(self.affine(size)),
            lambda: cp.norm_inf(self.affine(size)),
            lambda: -cp.min(self.affine(size)),
            lambda: cp.tv(self.affine(size)),
        )()

    def quadratic(self):
        size = int(self.rng.integers(1, 5))
        root = self.rng.normal(size=(size, size))
        return self.pick(
            lambda: cp.sum_squares(self.affine(size)),
            lambda: cp.quad_form(self.affine(size), root @ root.T + 0.1 * np.eye(size)),
            lambda: cp.sum(cp.huber(self.affine(size), self.pick(0.5, 2))),
            lambda: cp.sum(cp.square(cp.pos(self.affine(size)))),
            lambda: cp.quad_over_lin(self.affine(size), 3),
        )()

    def constraint(self):
        size = int(self.rng.integers(1, 4))
        x = self.pick(*self.variables)
        return self.pick(
            lambda: self.affine(size) <= self.positive(size),
            lambda: self.affine(size) >= -self.positive(),
            lambda: self.affine(1) == self.normal(1),
            lambda: self.positive() * x <= self.positive(),
            lambda: x >= -self.positive(*x.shape),
            lambda: self.convex_vector(size, 1) <= self.positive(least=2, most=20),
            lambda: self.piecewise_linear() <= self.positive(least=3, most=40),
        )()

    def constraints(self):
        constraints = [self.constraint() for _ in range(self.rng.integers(0, 5))]
        if self.chance(0.3):
            shared = self.affine(2)
            constraints += [shared <= 4, shared >= -4]
        return constraints

    def with_objective(self, constraints):
        cost = cp.sum(self.affine(2))
        for _ in range(self.rng.integers(1, 4)):
            cost = cost + self.positive() * self.pick(self.piecewise_linear, self.quadratic)()
        return cp.Problem(self.pick(cp.Minimize(cost), cp.Maximize(3 - cost)), constraints)

    def edited(self):
        """On the same variables and constraints, less one constraint and with another."""
        return cp.Problem(self.problem.objective, [*self.problem.constraints[1:], self.constraint()])


class RandomConicModel(RandomModel):
    """Also with atoms and constraints that need second-order cones, and if `all_cones`, the other two kinds."""

    def __init__(self, seed, all_cones):
        self.all_cones = all_cones
        super().__init__(seed)

    def room(self, size):
        """A vector that is usually positive somewhere, for the domain of an atom."""
        return self.affine(size) + self.positive(least=2, most=10)

    def second_order(self, size):
        return self.pick(
            lambda: cp.norm(self.affine(size)),
            lambda: cp.norm(cp.pos(self.affine(size))),
            lambda: cp.sum(cp.norm(cp.vstack([self.affine(size), self.affine(size)]), axis=self.pick(0, 1))),
            lambda: cp.quad_over_lin(self.affine(size), cp.sum(self.room(1))),
            lambda: cp.sum(cp.inv_pos(self.room(size))),
            lambda: -cp.sum(cp.sqrt(self.room(size))),
            lambda: -cp.geo_mean(self.room(size)),
            lambda: cp.pnorm(self.affine(size), self.pick(1.5, 3)),
            lambda: cp.sum(cp.abs(self.affine(size)) ** 1.5),
            self.quadratic,
        )()

    def exponential_or_power(self, size):
        exact = {"approx": False}
        return self.pick(
            lambda: cp.sum(cp.exp(self.affine(size) / 4)),
            lambda: cp.sum(cp.logistic(self.affine(size))),
            lambda: cp.log_sum_exp(self.affine(size)),
            lambda: -cp.sum(cp.log(self.room(size))),
            lambda: -cp.sum(cp.entr(self.room(size))) / 10,
            lambda: cp.sum(cp.kl_div(self.room(size), self.room(size))),
            lambda: cp.sum(cp.power(cp.abs(self.affine(size)), self.pick(1.3, 2.5), **exact)),
            lambda: -cp.sum(cp.power(self.room(size), 0.3, **exact)),
            lambda: cp.pnorm(self.affine(size), self.pick(1.7, 4), **exact),
            lambda: -cp.geo_mean(self.room(3), **exact),  # CVXPY cannot give Clarabel two lengths
        )()

    def conic_atom(self):
        kind = self.exponential_or_power if self.all_cones and self.chance(0.7) else self.second_order
        return kind(int(self.rng.integers(2, 5)))

    def constraint(self):
        size = int(self.rng.integers(1, 4))
        kinds = [
            super().constraint,
            super().constraint,
            lambda: self.conic_atom() <= self.positive(least=3, most=40),
            lambda: cp.SOC(cp.sum(self.room(1)), self.affine(size)),
        ]
        if self.all_cones:
            kinds.append(lambda: cp.ExpCone(self.affine(size), self.room(size), self.room(size)))
            kinds.append(lambda: cp.PowCone3D(self.room(2), self.room(2), self.affine(2), self.pick(0.2, 0.5, 0.9)))
        return self.pick(*kinds)()

    def with_objective(self, constraints):
        cost = cp.sum(self.affine(2)) + self.positive() * self.conic_atom()
        for _ in range(self.rng.integers(0, 3)):
            cost = cost + self.positive() * self.pick(self.piecewise_linear, self.quadratic, self.conic_atom)()
        return cp.Problem(self.pick(cp.Minimize(cost), cp.Maximize(3 - cost)), constraints)


class RandomMatrixModel(RandomConicModel):
    """Also with semidefinite cones."""

    def __init__(self, seed):
        super().__init__(seed, True)

    def matrix(self, rows, columns):
        return cp.reshape(self.affine(rows * columns), (rows, columns), order="F")

    def symmetric(self, order, shift=0.0):
        M = self.matrix(order, order)
        return M + M.T + shift * np.eye(order)

    def conic_atom(self):
        order = int(self.rng.integers(2, 5))
        return self.pick(
            super().conic_atom,
            lambda: cp.lambda_max(self.symmetric(order)),
            lambda: cp.lambda_sum_largest(self.symmetric(order + 1), 2),
            lambda: cp.normNuc(self.matrix(order, 2)),
            lambda: cp.sigma_max(self.matrix(2, order)),
            lambda: -cp.log_det(self.symmetric(order, 20)),
            lambda: cp.matrix_frac(self.affine(order), self.symmetric(order, 20)),
        )()

    def constraint(self):
        if self.chance(0.6):
            return super().constraint()
        return self.symmetric(int(self.rng.integers(1, 7)), self.rng.uniform(0, 15)) >> 0
