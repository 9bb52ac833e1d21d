"""Conic optima: planted ones on each face, in any units, with each back end."""

import numpy as np
import pytest
import scipy.sparse as sp
from cone_faces import in_units, planted_fields, random_units
from cone_proofs import assert_optimal

import ipm_plugin as ipm

FACES = {
    "second order": ["soc", "soc inside", "soc apex", "rotated"],
    "exponential": ["exp", "exp inside", "exp"],
    "flat exponential": ["exp flat", "exp"],
    "power": ["pow0.3", "pow0.9", "pow0.5 inside"],
    "power on an axis": ["pow0.3 x-axis", "pow0.6"],
    "all kinds": ["exp", "soc", "pow0.7", "rotated"],
}


def planted(name, seed=0, **more):
    return planted_fields(np.random.default_rng(seed), FACES[name], **more)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize("name", FACES)
def test_a_planted_optimum_is_found(name, is_quadratic, seed):
    problem = ipm.Problem(**planted(name, seed, is_quadratic=is_quadratic))
    assert_optimal(problem, ipm.solve(problem))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", FACES)
def test_the_answer_does_not_depend_on_units(name, seed):
    fields = planted(name, seed)
    units = random_units(np.random.default_rng(seed), fields, decades=6)
    plain = ipm.solve(ipm.Problem(**fields))
    result = ipm.solve(ipm.Problem(**in_units(fields, *units)))
    assert result.status == "optimal"
    assert result.objective / units[3] == pytest.approx(plain.objective, rel=1e-6, abs=1e-6)
    np.testing.assert_allclose(result.x * units[0], plain.x, atol=1e-3)


@pytest.mark.parametrize("backend", ["direct", "dense", "mixed"])
@pytest.mark.parametrize("name", FACES)
def test_each_back_end_for_cones_does_the_work_itself(name, backend):
    problem = ipm.Problem(**planted(name))
    result = ipm.solve(problem, backend=backend)
    assert_optimal(problem, result)
    assert result.stats.backend == backend


@pytest.mark.parametrize("options", [{"backend": "krylov"}, {"backend": "stable"}, {"crossover": True}])
def test_the_other_methods_refuse_cones(options):
    with pytest.raises(ipm.InputError, match="cones"):
        ipm.solve(ipm.Problem(**planted("all kinds")), **options)


def norm_problem(centres, weights):
    """min ½‖x − c‖² + Σ weight·‖x_group‖, whose groups shrink by their weight, or else to zero."""
    groups, size = centres.shape
    columns = np.c_[groups * size + np.arange(groups), np.arange(groups * size).reshape(groups, size)].ravel()
    G = -sp.eye_array(columns.size, format="csr")[columns]
    P = sp.diags_array(np.r_[np.ones(groups * size), np.zeros(groups)])
    return ipm.Problem(q=np.r_[-centres.ravel(), weights], P=P, G=G, cones=[ipm.SecondOrderCone(size + 1)] * groups)


def shrunk(centres, weights):
    return (centres * np.maximum(1 - weights / np.linalg.norm(centres, axis=1), 0)[:, None]).ravel()


def test_polishing_gives_twelve_digits_and_exact_zeros_at_an_apex():
    centres = np.random.default_rng(0).standard_normal((30, 4))
    weights = np.full(30, 1.8)
    x = ipm.solve(norm_problem(centres, weights)).x[:120]
    np.testing.assert_array_equal(x == 0, shrunk(centres, weights) == 0)
    np.testing.assert_allclose(x, shrunk(centres, weights), atol=1e-12)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_factor_of_a_large_cone_is_linear_in_its_size(threads):
    centres = np.random.default_rng(0).standard_normal((1, 100_000))
    result = ipm.solve(norm_problem(centres, np.array([100.0])), threads=threads, memory_limit=300e6)
    assert (result.status, result.stats.backend) == ("optimal", "direct")
    np.testing.assert_allclose(result.x[:-1], shrunk(centres, np.array([100.0])), atol=1e-7)


def entropy(weights, total):
    """min Σ x log(x / weight) with Σx = total, whose x is proportional to the weights."""
    n = weights.size
    G = np.zeros((n, 3, 2 * n))
    G[np.arange(n), 0, n + np.arange(n)] = 1
    G[np.arange(n), 1, np.arange(n)] = -1
    h = np.c_[np.zeros((n, 2)), weights].ravel()
    A = np.r_[np.ones(n), np.zeros(n)][None]
    cones = [ipm.ExponentialCone()] * n
    return ipm.Problem(q=1 - A[0], A=A, l=total, u=total, G=G.reshape(3 * n, -1), h=h, cones=cones)


@pytest.mark.parametrize("total", [1.0, 3e7])
def test_counts_in_millions_and_faint_probabilities(total):
    weights = np.logspace(-9, 0, 10)
    result = ipm.solve(entropy(weights, total))
    assert result.status == "optimal"
    # An entry moves the objective by its size times the square of its relative error, so faint ones get few digits.
    errors = np.log(result.x[:10] / total * weights.sum() / weights)
    assert np.all(weights * errors**2 <= 1e-8 * abs(result.objective) / total)


def test_a_constant_lost_in_rounding_does_not_mislead_the_scaling_for_good():
    """min t − 2x with x² ≤ t, written as a cone whose two sides differ by a factor of 1e17."""
    G = [[-(2.0**29), 0], [-(2.0**29), 0], [0, -2]]
    h = [7.23135427e-09, 7.23135427e-09 - 2.0**-28, 0]
    result = ipm.solve(ipm.Problem(q=[1, -2], G=G, h=h, cones=[ipm.SecondOrderCone(3)]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-1, abs=1e-7)


@pytest.mark.parametrize("name", ["second order", "exponential", "power", "all kinds"])
def test_an_update_starts_warm_and_gives_the_cold_answer(name):
    fields = planted(name)
    solver = ipm.Solver(ipm.Problem(**fields))
    cold = solver.solve()
    for change in ({"q": fields["q"] * 1.001}, {"h": fields["h"] * 1.001}, {"G": fields["G"] * 1.001}):
        solver.update(**change)
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.stats.warm_started and result.iterations < cold.iterations
        assert result.objective == pytest.approx(ipm.solve(solver.problem).objective, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "status"), [({"max_iter": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit")]
)
def test_limits_end_a_conic_solve(options, status):
    assert ipm.solve(ipm.Problem(**planted("all kinds")), **options).status == status


def test_presolve_works_on_the_linear_part(capsys):
    fields = planted("all kinds")
    fields["A"] = np.vstack([fields["A"], np.eye(9)[1:4]])
    x = ipm.solve(ipm.Problem(**planted("all kinds"))).x
    fields["l"] = np.r_[fields["l"], x[1:4]]
    fields["u"] = np.r_[fields["u"], x[1:4]]
    problem = ipm.Problem(**fields)
    assert_optimal(problem, ipm.solve(problem, presolve=True, verbose=True))
    assert "Presolve leaves" in capsys.readouterr().out
