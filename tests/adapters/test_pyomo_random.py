"""Seeded random models: Pyomo, the direct API and an independent solver give the same answer."""

import numpy as np
import pytest
from scipy import sparse

pyo = pytest.importorskip("pyomo.environ")

import ipm_plugin  # noqa: E402
import ipm_plugin.adapters.pyomo  # noqa: E402

N, M = 14, 9


def random_sides(rng, centre, equalities):
    """Sides around a point: boxed, one-sided, and for the first few equal."""
    lower, upper = centre - rng.uniform(0.1, 1, centre.size), centre + rng.uniform(0.1, 1, centre.size)
    kind = rng.integers(3, size=centre.size)
    lower[kind == 1], upper[kind == 2] = -np.inf, np.inf
    lower[:equalities] = upper[:equalities] = centre[:equalities]
    return lower, upper


def random_data(seed, quadratic):
    """Feasible and dual feasible by construction; generic numbers make the duals unique."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(M, N)) * (rng.random((M, N)) < 0.6)
    point = rng.normal(size=N)
    (l, u), (lb, ub) = random_sides(rng, A @ point, 2), random_sides(rng, point, 0)
    y, z = (rng.uniform(0.1, 1, upper.size) * np.where(np.isinf(upper), -1, 1) for upper in (u, ub))
    root = rng.normal(size=(N // 2, N)) * quadratic
    return {"q": -A.T @ y - z, "P": root.T @ root, "A": A, "l": l, "u": u, "lb": lb, "ub": ub, "offset": 3.0}


def pyomo_model(data, sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(N), bounds=lambda _, j: (data["lb"][j], data["ub"][j]))

    def dot(coefficients):
        return sum(float(a) * m.x[j] for j, a in enumerate(coefficients) if a)

    m.rows = pyo.Constraint(range(M), rule=lambda _, i: (data["l"][i] + i, dot(data["A"][i]) + i, data["u"][i] + i))
    cost = data["offset"] + dot(data["q"]) + sum(m.x[j] * dot(data["P"][j]) for j in range(N)) / 2
    m.cost = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def answer(m, solver, **keywords):
    """The objective, then the duals, then the reduced costs."""
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(m, **keywords))
    return [pyo.value(m.cost), *(m.dual[row] for row in m.rows.values()), *(m.rc[x] for x in m.x.values())]


def clarabel_answer(data):
    clarabel = pytest.importorskip("clarabel")
    rows = np.vstack([data["A"], np.eye(N)])
    lower, upper = np.r_[data["l"], data["lb"]], np.r_[data["u"], data["ub"]]
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    select = np.vstack([np.eye(M + N)[equal], np.eye(M + N)[above], -np.eye(M + N)[below]])
    sides = np.r_[upper[equal], upper[above], -lower[below]]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
    P, A = sparse.csc_matrix(np.triu(data["P"])), sparse.csc_matrix(select @ rows)
    solution = clarabel.DefaultSolver(P, data["q"], A, sides, cones, settings).solve()
    return np.r_[solution.obj_val + data["offset"], -select.T @ solution.z]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("quadratic", [False, True])
def test_objective_and_duals_match_the_direct_api_and_a_peer(seed, quadratic):
    data, sign = random_data(seed, quadratic), (-1) ** seed
    ours = answer(pyomo_model(data, sign), "ipm", options={"tol": 1e-10})

    direct = ipm_plugin.solve(ipm_plugin.Problem(**data), tol=1e-10)
    assert ours == pytest.approx(sign * np.r_[direct.objective, -direct.y, -direct.z], abs=1e-5)
    if quadratic:
        peer = sign * clarabel_answer(data)
    else:
        pytest.importorskip("highspy")
        peer = answer(pyomo_model(data, sign), "highs")
    assert ours == pytest.approx(peer, abs=1e-5)
    assert ours[0] == pytest.approx(peer[0], abs=1e-7)
