"""A quadratic row and its cone have the same slack at every point."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm
from ipm_plugin import InputError
from ipm_plugin.data.layer import Layer
from ipm_plugin.data.quadratic_rows import WrittenRows, cone_of_row, conic_fields


def converted(Q, a=None, b=0.0, lb=-np.inf, ub=np.inf):
    Q = sp.coo_array(Q)
    n = Q.shape[0]
    a = np.zeros(n) if a is None else np.asarray(a, float)
    return cone_of_row((Q.row, Q.col, Q.data), (np.arange(n), a), b, np.full(n, lb), np.full(n, ub))


def check(Q, a=None, b=0.0, units=1.0, tol=1e-11, **bounds):
    cone = converted(Q, a, b, **bounds)
    Q = sp.csr_array(Q)
    n = Q.shape[0]
    a = np.zeros(n) if a is None else np.asarray(a, float)
    fields = conic_fields([cone], n)
    for x in np.random.default_rng(0).normal(size=(3, n)) * units:
        s = fields["h"] - fields["G"] @ x
        size = abs(x) @ abs(Q) @ abs(x) + abs(a) @ abs(x) + abs(b)
        assert cone.weight * (s[0] ** 2 - s[1:] @ s[1:]) == pytest.approx(b - x @ Q @ x - a @ x, abs=tol * size)
    return fields["G"], fields["h"]


@pytest.mark.parametrize("seed", range(40))
def test_semidefinite_rows_of_any_rank_and_in_any_units(seed):
    rng = np.random.default_rng(seed)
    ranks = rng.integers(1, 5, 3)
    F = sp.block_diag([rng.normal(size=(rank, rank + rng.integers(3))) for rank in ranks]).toarray()
    units = 10.0 ** rng.uniform(-8, 8, F.shape[1])
    F = F[:, rng.permutation(F.shape[1])] / units
    a = [0 * units, F.T @ rng.normal(size=len(F)), rng.normal(size=units.size) / units][seed % 3]
    _, h = check(F.T @ F, a, rng.uniform(1, 9), units)
    assert h.size - ranks.sum() in ((1, 2) if a.any() else (1,))


@pytest.mark.parametrize("seed", range(60))
def test_an_expanded_norm_of_affine_terms_is_a_cone(seed):
    rng = np.random.default_rng(seed)
    F = rng.integers(-2, 3, rng.integers(1, 6, 2)) / 10
    d = rng.integers(-1, 2, len(F)) / 3
    check(sp.block_diag([F.T @ F, [[-1.0]]]), np.append(2 * d @ F, 0), -d @ d, lb=0.0)


def test_a_ball_keeps_its_centre_and_radius():
    G, h = check(np.eye(2), [-2000, 0], 4 - 1e6)
    assert h.tolist() == [2, -1000, 0]
    assert not G.toarray()[0].any()


def test_a_nearly_linear_row_keeps_its_side():
    G, h = check([[1e-14]], [1], 3.0)
    assert np.array_equal(G.toarray()[0], G.toarray()[1])
    assert abs(h).max() < 10


def test_a_negative_side_leaves_no_point():
    assert converted(np.eye(2), b=-4).h.tolist() == [-2, 0, 0]


def test_a_rounded_singular_matrix_is_taken():
    F = np.random.default_rng(1).normal(size=(3, 12))
    check((F.T @ F).round(11), b=1.0, tol=1e-9)


def test_large_sparse_rows_stay_sparse():
    n = 100_000
    assert check(sp.diags(np.arange(1.0, n + 1)), b=1.0)[0].nnz == n
    D = sp.diags([1.0, -1.0], [0, 1], (4999, 5000))
    assert check(D.T @ D, D.T @ np.ones(4999), 1.0)[0].nnz < 20_000
    with pytest.raises(InputError, match="not proved convex"):
        converted(D.T @ D - 0.01 * sp.identity(5000), b=1.0)


@pytest.mark.parametrize(("bounds", "sign"), [({"lb": 0.0}, 1), ({"ub": -1.0}, -1)])
def test_cones_take_the_half_that_the_bounds_allow(bounds, sign):
    product = [[2, 0, 0], [0, 0, -3], [0, 0, 0]]
    for Q in (np.diag([2, 3, -5]), product):
        for a, b in ((None, 0), (None, -2), ([-0.4, 0, 0], -0.02)):
            G, _ = check(Q, a, b, **bounds)
            assert (-G @ np.full(3, sign))[0] > 0


@pytest.mark.parametrize(
    ("Q", "more", "words"),
    [
        (np.diag([1, -1]), {}, r"keeps x\[1\] ≥ 0"),
        (np.diag([1, -1]), {"lb": 0.0, "b": 1}, "its constant"),
        (np.diag([1, -1]), {"lb": 0.0, "a": [0, 1]}, r"keeps its factor in x\[1\]"),
        (np.diag([1, -1, -1e-30]), {"lb": 0.0}, "wrong way"),
        ([[0, -1], [0, 0]], {}, r"x\[0\] and x\[1\]"),
        ([[0, 1], [0, 0]], {"lb": 0.0}, "larger side"),
        ([[1e-20, 1.01], [1.01, 1e20]], {"b": 1}, "wrong way"),
        ([[1, 1], [0, 0]], {"lb": 0.0}, "wrong way"),
        ([[np.nan]], {}, "NaN"),
    ],
)
def test_other_rows_are_refused(Q, more, words):
    with pytest.raises(InputError, match=words):
        converted(Q, **more)


def test_the_rate_is_that_of_the_side_and_undefined_at_the_apex():
    # The least −x with x² ≤ b is −√b.
    assert converted([[1]], b=4).rate(np.array([2.0]), np.array([1.0, -1.0])) == -0.25
    cone = converted(np.diag([1, -1]), lb=0.0)
    assert math.isnan(cone.rate(np.zeros(2), np.array([1.0, 0.5])))
    assert cone.rate(np.zeros(2), np.zeros(2)) == 0


def with_row(Q, a, b, **fields):
    Q = sp.coo_array(Q)
    n = Q.shape[0]
    cone = cone_of_row((Q.row, Q.col, Q.data), (np.arange(n), a), b, np.full(n, -np.inf), np.full(n, np.inf))
    return ipm.Problem(**fields, **conic_fields([cone], n)), cone


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("level", [0, 1e6])
def test_a_large_singular_row_is_not_shifted(order, level):
    """A budget for roughness leaves the level of x free."""
    n = 400
    D = sp.csr_array(np.diff(np.eye(n), order, axis=0))
    start = {"A": np.eye(order, n), "l": level, "u": level}
    problem, cone = with_row(D.T @ D, np.zeros(n), 0.01, q=np.eye(n)[-1], maximize=True, **start)
    assert cone.h.size == 1 + n - order
    reach = np.arange(1, n - order + 1) ** (order - 1.0)
    assert ipm.solve(problem).objective == pytest.approx(level + 0.1 * np.linalg.norm(reach), rel=1e-5)


@pytest.mark.parametrize(("square", "status"), [(0.25, "optimal"), (0.0, "optimal"), (-0.25, "infeasible")])
def test_a_disc_in_map_coordinates_keeps_its_radius(square, status):
    centre = np.array([5e5, 5e6])
    result = ipm.solve(with_row(np.eye(2), -2 * centre, square - centre @ centre, q=[1, 0])[0])
    assert result.status == status
    assert square < 0 or result.x[0] == pytest.approx(5e5 - square**0.5, abs=0.01)


def test_an_answer_that_misses_the_row_as_written_is_not_optimal():
    problem, cone = with_row(np.eye(2), np.zeros(2), 1.0, q=[1, 0])
    solver = ipm.Solver(problem._replace({"h": 1.1 * problem.h}))
    solver.layer = Layer(written=WrittenRows([cone]))
    result = solver.solve()
    assert result.status == "numerical_error" and "as written" in result.message


@pytest.mark.parametrize("seed", range(10))
def test_rounding_in_the_factor_does_not_bar_a_ray(seed):
    """(aᵀx)² + x₃² ≤ 1 leaves x₀ and x₁ free to cancel."""
    a = np.random.default_rng(seed).uniform(1, 9, 4)
    Q = np.outer(a, a) + np.diag([0, 0, 0, 1])
    limits = {"lb": [-np.inf, -np.inf, 0, 0], "ub": [np.inf, np.inf, 1, 1]}
    assert ipm.solve(with_row(Q, np.zeros(4), 1.0, q=[1, 0, 0, 0], **limits)[0]).status == "unbounded"
