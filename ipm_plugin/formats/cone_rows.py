"""Second-order cones as the quadratic rows that other solvers take for cones.

Each cone says ‖v‖² ≤ f·g with f, g ≥ 0. If g is a positive constant, that is a convex row as it stands. Otherwise f and
g must be variables that cannot be negative. An entry that is no such variable gets a helper, which an equality defines.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import SecondOrderCone
from ..errors import InputError
from ..problem import Problem

Monomials = list[tuple[int, int, float]]  # the terms value·x[i]·x[j] of a row
# Readers drop very small coefficients, so a factor is squared only within these limits.
SMALLEST_FACTOR = 1e-3
LARGEST_FACTOR = 1e3


class Affine(NamedTuple):
    terms: dict[int, float]
    constant: float


def with_quadratic_rows(problem: Problem) -> tuple[Problem, dict[int, Monomials]]:
    """The problem without cones, but with helpers and more rows; and the products that some of those rows add."""
    for k, cone in enumerate(problem.cones):
        if not isinstance(cone, SecondOrderCone):
            name = repr(problem.cone_names[k]) if problem.cone_names else k
            raise InputError(f"cone {name} is {cone!r}, which MPS and LP files cannot hold; write a .cbf file")
    model = Model(problem)
    matrix = -problem.G.tocsr()
    columns = matrix.indices.tolist()
    values = matrix.data.tolist()
    entries = (
        Affine(dict(zip(columns[a:b], values[a:b], strict=True)), constant)
        for a, b, constant in zip(matrix.indptr[:-1], matrix.indptr[1:], problem.h.tolist(), strict=True)
    )
    for k, cone in enumerate(problem.cones):
        name = problem.cone_names[k] if problem.cone_names else f"cone{k}"
        model.add_cone(name, [next(entries) for _ in range(cone.size)])
    return model.joined(), model.products


def combined(first: Affine, second: Affine, sign: int) -> Affine:
    terms = {j: value + sign * second.terms[j] for j, value in first.terms.items()}
    return Affine({j: value for j, value in terms.items() if value}, first.constant + sign * second.constant)


def factors(entries: list[Affine]) -> tuple[Affine, Affine, list[Affine]]:
    """f, g and v. A rotated cone has an entry whose terms are the first one's, but for their signs."""
    head, *tail = entries
    sizes = {j: abs(value) for j, value in head.terms.items()}
    if sizes and len(tail) > 1:
        for k, entry in enumerate(tail):
            if sizes == {j: abs(value) for j, value in entry.terms.items()}:
                f = combined(head, entry, 1)
                g = combined(head, entry, -1)
                rest = tail[:k] + tail[k + 1 :]
                return (f, g, rest) if f.terms else (g, f, rest)
    return head, head, tail


class Model:
    """The variables and the rows that are added to a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.lb: list[float] = problem.lb.tolist()
        self.variable_names = list(problem.variable_names or (f"x{j}" for j in range(problem.n)))
        self.row_names = list(problem.row_names or (f"r{i}" for i in range(problem.m)))
        self.rows: list[dict[int, float]] = []
        self.l: list[float] = []
        self.u: list[float] = []
        self.products: dict[int, Monomials] = {}
        self.members: set[int] = set()  # of the cone in hand

    def add_row(self, name: str, terms: dict[int, float], l: float, u: float) -> None:
        self.row_names.append(name)
        self.rows.append(terms)
        self.l.append(l)
        self.u.append(u)

    def member(self, name: str, entry: Affine, is_signed: bool) -> tuple[int, float]:
        """A variable and a factor whose product is the entry. If it is signed, neither may be negative."""
        if len(entry.terms) == 1 and not entry.constant:
            ((j, factor),) = entry.terms.items()
            has_sign = not is_signed or (factor > 0 and self.lb[j] >= 0)
            if has_sign and SMALLEST_FACTOR <= abs(factor) <= LARGEST_FACTOR and j not in self.members:
                self.members.add(j)
                return j, factor
        helper = len(self.lb)
        self.lb.append(0.0 if is_signed else -np.inf)
        self.variable_names.append(name)
        terms = {j: -value for j, value in entry.terms.items()} | {helper: 1.0}
        self.add_row(f"{name}_def", terms, entry.constant, entry.constant)
        return helper, 1.0

    def add_cone(self, name: str, entries: list[Affine]) -> None:
        f, g, tail = factors(entries)
        if not tail:
            self.add_row(name, f.terms, -f.constant, np.inf)
            return
        self.members.clear()
        products: Monomials = []
        terms = {}
        side = 0.0
        if not g.terms and SMALLEST_FACTOR <= g.constant <= LARGEST_FACTOR**2:
            terms = {j: -g.constant * value for j, value in f.terms.items()}
            side = g.constant * f.constant
        else:
            i, first = self.member(f"{name}_t", f, is_signed=True)
            j, second = (i, first) if g is f else self.member(f"{name}_u", g, is_signed=True)
            products.append((i, j, -first * second))
        for k, entry in enumerate(tail, 1):
            j, factor = self.member(f"{name}_{k}", entry, is_signed=False)
            products.append((j, j, factor * factor))
        self.products[len(self.row_names)] = products
        self.add_row(name, terms, -np.inf, side)

    def joined(self) -> Problem:
        problem = self.problem
        n = len(self.lb)
        helpers = n - problem.n
        starts = np.cumsum([0, *map(len, self.rows)])
        columns = [j for row in self.rows for j in row]
        values = [value for row in self.rows for value in row.values()]
        added = sp.csr_matrix((values, columns, starts), (len(self.rows), n), dtype=float)
        A = problem.A
        A.resize(problem.m, n)
        P = problem.P
        P.resize(n, n)
        return Problem(
            q=np.concatenate((problem.q, np.zeros(helpers))),
            P=P,
            A=sp.vstack([A, added]),
            l=np.concatenate((problem.l, self.l)),
            u=np.concatenate((problem.u, self.u)),
            lb=self.lb,
            ub=np.concatenate((problem.ub, np.full(helpers, np.inf))),
            offset=problem.offset,
            maximize=problem.maximize,
            variable_names=self.variable_names,
            row_names=self.row_names,
        )
