"""Semidefinite cones, on problems whose answers are known from linear algebra or are checked from the definition."""

import io
import pickle
import re

import numpy as np
import pytest
import scipy.sparse as sp
from cone_proofs import assert_infeasible, assert_optimal, assert_unbounded, smat, svec

import ipm_plugin as ipm
from ipm_plugin.data.answer import Point
from ipm_plugin.parameters.tuning import CHORDAL
from ipm_plugin.preprocess.scaling import Scaling
from ipm_plugin.preprocess.transformation import Transformation
from ipm_plugin.verify.verifier import Verifier


def symmetric(order, seed=0):
    M = np.random.default_rng(seed).normal(size=(order, order))
    return M + M.T


def on_matrix(C, rows=(), l=None, u=None, **more):
    """min ⟨C, X⟩ over a semidefinite X, with limits on ⟨row, X⟩. The variables are X's packed entries."""
    q = svec(C)
    A = np.array([svec(row) for row in rows]).reshape(-1, q.size)
    return ipm.Problem(q, A=A, l=l, u=u, G=-sp.eye_array(q.size), cones=ipm.SemidefiniteCone(len(C)), **more)


def lmi(q, constant, matrices, **more):
    """min qᵀx with constant + Σ xᵢ · matrices[i] semidefinite."""
    G = -np.transpose([svec(M) for M in matrices])
    return ipm.Problem(q, G=G, h=svec(constant), cones=ipm.SemidefiniteCone(len(constant)), **more)


def units_of(order):
    return [np.diag(row) for row in np.eye(order)]


def solved(problem, **settings):
    result = ipm.solve(problem, **settings)
    assert_optimal(problem, result)
    return result


def factor_order(problem):
    ipm.solve(problem, backend="dense", verbose=(log := io.StringIO()), max_iter=1)
    return sum(map(int, re.search(r"factor of order (\d+), after (\d+)", log.getvalue()).groups()))


def internal_cones(problem):
    return Transformation(Scaling(problem._form), True).internal.cones


@pytest.mark.parametrize("backend", ["direct", "dense"])
@pytest.mark.parametrize("order", [1, 2, 3, 7, 20, 101])
def test_the_least_eigenvalue_in_both_forms(order, backend):
    C = symmetric(order)
    least = np.linalg.eigvalsh(C)[0]
    assert solved(on_matrix(C, [np.eye(order)], 1, 1), backend=backend).objective == pytest.approx(least, 1e-7)
    assert solved(lmi([-1], C, [-np.eye(order)]), backend=backend).x[0] == pytest.approx(least, 1e-7)


def test_each_cone_takes_the_form_with_the_smaller_block():
    C = symmetric(30)
    assert factor_order(on_matrix(C, units_of(30), 1, 1)) == 30
    assert factor_order(lmi(np.ones(30), C, units_of(30))) == 30


def test_a_projection_keeps_its_block_small():
    """‖X − C‖² is written with helper variables, as modelling layers do."""
    C = symmetric(12)
    size = svec(C).size
    eye = sp.eye_array(size)
    P = sp.block_diag([0 * eye, 2 * eye])
    G = sp.hstack([-eye, 0 * eye]).tocsc()
    G.eliminate_zeros()
    problem = ipm.Problem(
        np.zeros(2 * size), P, sp.hstack([eye, -eye]), svec(C), svec(C), G=G, cones=ipm.SemidefiniteCone(12)
    )
    values, vectors = np.linalg.eigh(C)
    np.testing.assert_allclose(smat(solved(problem).x[:size]), vectors * values.clip(0) @ vectors.T, atol=1e-5)
    assert factor_order(problem) == 0


def mixed(seed):
    """Entries that own a variable, share one, have several or none, beside every other cone, P and bounds."""
    rng = np.random.default_rng(seed)
    orders = rng.integers(1, 10, rng.integers(1, 4))
    matrices = [ipm.SemidefiniteCone(int(order)) for order in orders]
    size = sum(cone.size for cone in matrices)
    n = size + 4
    G = np.eye(size, n) * rng.choice([-2, 0.5, 1, 0], size, p=[0.3, 0.3, 0.3, 0.1])[:, None]
    G += (rng.random((size, n)) < rng.choice([0, 0.2, 2]) / n) * rng.normal(size=(size, n))
    others = [ipm.SecondOrderCone(3), ipm.ExponentialCone(), ipm.SecondOrderCone(8), ipm.PowerCone(0.3)]
    inside = [[2, 1, 0], [-1, 1, 1], np.eye(8)[0], [1, 1, 0.1]]
    chosen = np.flatnonzero(rng.random(4) < 0.4)
    parts = [*np.split(G, np.cumsum([cone.size for cone in matrices])[:-1])]
    parts += [(rng.random((others[k].size, n)) < 2 / n) * rng.normal(size=n) for k in chosen]
    centres = [svec(np.eye(order)) for order in orders] + [inside[k] for k in chosen]
    turn = rng.permutation(len(parts))
    cones = matrices + [others[k] for k in chosen]
    G = np.vstack([parts[k] for k in turn])
    centre = np.concatenate([centres[k] for k in turn])
    x = rng.normal(size=n)
    A = (rng.random((5, n)) < 0.3) * rng.normal(size=(5, n))
    root = (rng.random((3, n)) < rng.choice([0, 1]) / n) * 1.0
    room = np.where(rng.random(n) < 0.1, 1, np.inf)
    q = -G.T @ centre + A[:2].T @ rng.normal(size=2)
    fields = {"G": G, "h": G @ x + centre, "cones": [cones[k] for k in turn]}
    return ipm.Problem(q, root.T @ root, A, A @ x - [0, 0, 1, 1, 2], A @ x + [0, 0, 1, 9, 2], x - room, **fields)


@pytest.mark.parametrize("seed", range(40))
def test_mixed_problems(seed):
    solved(mixed(seed), presolve=bool(seed % 2), backend=["auto", "direct", "dense"][seed % 3])


def embedded(H):
    return np.block([[H.real, -H.imag], [H.imag, H.real]])


def hermitian_basis(order):
    for i, j in zip(*np.triu_indices(order), strict=True):
        for value in (1, 1j)[: 1 + (i < j)]:
            E = np.zeros((order, order), complex)
            E[i, j] = value
            yield E + E.conj().T


@pytest.mark.parametrize("order", [2, 5, 9])
def test_a_hermitian_matrix_is_solved_in_complex_arithmetic(order):
    M = symmetric(order) + 1j * np.triu(symmetric(order, 1))
    C = M + M.conj().T
    basis = list(hermitian_basis(order))
    traces = [[E.trace().real for E in basis]]
    primal = lmi([(C @ E).trace().real for E in basis], 0 * embedded(C), map(embedded, basis), A=traces, l=1, u=1)
    dual = lmi([-1], embedded(C), [-np.eye(2 * order)])
    for problem, sign in ((primal, 1), (dual, -1)):
        assert internal_cones(problem).matrices() == [(0, True)]
        assert sign * solved(problem).objective == pytest.approx(np.linalg.eigvalsh(C)[0], 1e-7)
    C[0, 0] += 1e-9
    almost = embedded(C) + np.diag(np.eye(2 * order)[1] * 1e-9)
    assert internal_cones(lmi([-1], almost, [-np.eye(2 * order)])).matrices() == [(0, False)]


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("entries", ["free", "zero"])
def test_a_ring_is_split_into_cliques_and_completed(entries, is_complex, monkeypatch):
    order = 24 if is_complex else 44
    ring = np.roll(np.diag(np.random.default_rng(0).normal(size=order)), 1, axis=0) * (1 + 1j if is_complex else 1)
    C = ring + ring.conj().T
    if entries == "zero":
        lifted = embedded if is_complex else np.real
        problem = lmi(np.ones(order), lifted(C), map(lifted, units_of(order)))
    elif is_complex:
        basis = list(hermitian_basis(order))
        diagonals = np.transpose([E.diagonal().real for E in basis])
        costs = [np.vdot(C, E).real for E in basis]
        problem = lmi(costs, 0 * embedded(C), map(embedded, basis), A=sp.csc_array(diagonals), l=1, u=1)
    else:
        problem = on_matrix(C, units_of(order), 1, 1)
    assert len(internal_cones(problem)) > 3
    split = solved(problem)
    assert solved(problem, warm_start=split).objective == pytest.approx(split.objective, 1e-7)
    monkeypatch.setattr(CHORDAL, "least_gain", np.inf)
    assert len(internal_cones(problem)) == 1
    assert split.objective == pytest.approx(solved(problem).objective, 1e-7)


def test_a_zero_on_the_diagonal_takes_its_row_out():
    C = symmetric(6)
    result = solved(on_matrix(C, [np.eye(6), units_of(6)[2]], [1, 0], [1, 0]))
    assert result.objective == pytest.approx(np.linalg.eigvalsh(np.delete(np.delete(C, 2, 0), 2, 1))[0], 1e-7)


@pytest.mark.parametrize("spread", [0, 1.5, 3])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_answer_does_not_depend_on_the_units(scale, spread):
    C = symmetric(8)
    d = scale * 10 ** np.linspace(-spread, spread, 8)
    result = ipm.solve(on_matrix(C / np.outer(d, d), units_of(8), d * d, d * d))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solved(on_matrix(C, units_of(8), 1, 1)).objective, 1e-7)


@pytest.mark.parametrize("small", [1.0, 1e-6, 1e-12])
def test_a_small_corner_is_judged_in_its_own_units(small):
    def error(correlation):
        X = np.diag([1, small, small])
        X[1, 2] = X[2, 1] = correlation * small
        problem = on_matrix(np.zeros((3, 3)), lb=svec(X), ub=svec(X))
        return Verifier(problem._form).measured(Point(svec(X), np.zeros(12))).error

    assert error(1 - 1e-9) == 0 and 5e-5 < error(1.0001) < 3e-4


def test_a_multiplier_outside_the_cone_proves_nothing():
    """With it, the second eigenvalue would pass as the least."""
    problem = on_matrix(C := symmetric(4), [np.eye(4)], 1, 1)
    values, vectors = np.linalg.eigh(C)
    for k, passes in ((0, True), (1, False)):
        dual = np.r_[np.zeros(10), -values[k], svec(C - values[k] * np.eye(4))]
        answer = Verifier(problem._form).measured(Point(svec(np.outer(vectors[:, k], vectors[:, k])), dual))
        assert (answer.error < 1e-8) == passes


def test_vanishing_rows_of_the_multiplier_need_no_second_run():
    """Lovász's ϑ of a star is the number of its leaves, and the centre's row of the multiplier vanishes."""
    edges = [np.outer(np.eye(9)[0], leaf) + np.outer(leaf, np.eye(9)[0]) for leaf in np.eye(9)[1:]]
    result = solved(lmi(np.eye(9)[0], -np.ones((9, 9)), [np.eye(9), *edges]))
    assert result.objective == pytest.approx(8, 1e-7) and result.iterations < 15


def test_a_problem_without_an_interior_meets_the_tolerance():
    """⟨eeᵀ, X⟩ = 0 leaves every X singular. The block loses its digits unless it is a Gram matrix."""
    basis = np.linalg.svd(np.ones((1, 40)))[2][1:]
    C = symmetric(40)
    result = ipm.solve(lmi([0, 1], C, [np.ones((40, 40)), np.eye(40)]))
    assert result.status in ("optimal", "optimal_inaccurate")
    assert result.objective == pytest.approx(-np.linalg.eigvalsh(basis @ C @ basis.T)[0], 1e-5)


@pytest.mark.parametrize("order", [2, 10])
def test_certificates(order):
    a = np.random.default_rng(0).normal(size=order)
    corner = np.pad([[0, 1], [1, 0]], (0, order - 2))
    for problem in (
        on_matrix(np.eye(order), [np.outer(a, a)], u=-1),
        on_matrix(np.eye(order), [*units_of(order)[:2], corner], [0, 0, 3], [1, 1, 9]),
        lmi([1], -np.eye(order), [corner]),
    ):
        assert_infeasible(problem, ipm.solve(problem))
    for problem in (
        on_matrix(symmetric(order) - 9 * units_of(order)[0], units_of(order)[order // 2 :], 1, 1),
        on_matrix(-np.eye(order), [np.outer(a, a)], u=1),
        lmi([-1, 1], symmetric(order), [np.eye(order), corner]),
    ):
        assert_unbounded(problem, ipm.solve(problem))


def test_a_gap_that_no_ray_proves_gets_no_verdict():
    """[[x, 1], [1, 0]] is never semidefinite, but comes ever nearer."""
    result = ipm.solve(lmi([0], np.array([[0.0, 1], [1, 0]]), [units_of(2)[0]]))
    assert result.status == "numerical_error"


def test_a_solver_follows_changes_of_every_kind():
    C = symmetric(9)
    solver = ipm.Solver(on_matrix(C, units_of(9), 1, 1))
    cold = solver.solve()
    solver.update(q=svec(C + 1e-3 * symmetric(9, 1)))
    warm = solver.solve()
    assert warm.stats.warm_started and warm.iterations < cold.iterations
    for change in ({"lb": -0.5}, {"P": sp.eye_array(45)}, {"P": sp.diags_array(np.arange(45.0))}, {"lb": None}):
        solver.update(**change)
        solver = pickle.loads(pickle.dumps(solver)) if "lb" in change else solver
        result = solver.solve()
        assert_optimal(solver.problem, result)
        assert result.objective == pytest.approx(ipm.solve(solver.problem).objective, 1e-7)


def test_batches_and_threads_give_the_same_answers():
    problems = [mixed(seed) for seed in range(6)]
    for problem, result in zip(problems, ipm.solve_many(problems, threads=2), strict=True):
        assert_optimal(problem, result)
    count = 600
    G = sp.block_diag([svec(np.eye(4))[:, None]] * count)
    matrices = [symmetric(4, seed) for seed in range(count)]
    h = np.concatenate([svec(M) for M in matrices])
    many = ipm.Problem(-np.ones(count), G=G, h=h, cones=[ipm.SemidefiniteCone(4)] * count)
    np.testing.assert_allclose(solved(many, threads=2).x, np.linalg.eigvalsh(matrices)[:, 0], atol=1e-5)


def test_limits():
    problem = on_matrix(symmetric(9), units_of(9), 1, 1)
    assert ipm.solve(problem, max_iter=2).status == "iteration_limit"
    assert ipm.solve(problem, time_limit=1e-9).status == "time_limit"
    assert ipm.solve(problem, callback=lambda record: record.iteration == 2).status == "interrupted"


def test_a_block_that_cannot_fit_is_refused_with_its_bytes():
    problem = on_matrix(np.eye(700), lb=-1)
    with pytest.raises(MemoryError, match=r"semidefinite cones.* \d[\d.]* [GT]B"):
        ipm.solve(problem, memory_limit=1e9)


@pytest.mark.parametrize(
    "settings",
    [{"backend": name} for name in ("mixed", "reuse", "krylov", "ladder", "stable", "matrix_free")]
    + [{"polish": True}, {"tie_break": "least"}],
    ids=str,
)
def test_what_cannot_take_the_cone_says_so(settings):
    with pytest.raises(ipm.InputError, match="takes no semidefinite cones") as caught:
        ipm.solve(on_matrix(np.eye(2)), **settings)
    assert caught.value.field in settings


def test_derivatives_are_refused():
    problem = on_matrix(np.eye(2), [np.eye(2)], 1, 1)
    with pytest.raises(ipm.InputError, match="no semidefinite cones"):
        ipm.sensitivity(problem, ipm.solve(problem))


@pytest.mark.parametrize("order", [0, -1, 2.0, True, 10**6, 3])
def test_a_bad_order_names_the_field(order):
    with pytest.raises(ipm.InputError) as caught:
        ipm.Problem([1], G=np.ones((3, 1)), cones=ipm.SemidefiniteCone(order))
    assert caught.value.field == "cones"


def test_explain_names_the_cone_and_widens_it_along_the_identity():
    C = symmetric(4)
    found = ipm.explain(lmi([1], C, [np.eye(4)], ub=0, cone_names=["stable"]), fixed=["bound"])
    assert "stable" in found.report and "semidefinite cone of order 4" in found.report
    assert [(move.name, move.amount) for move in found.repair] == [
        ("stable", pytest.approx(-np.linalg.eigvalsh(C)[0], 1e-4))
    ]
    assert ipm.solve(found.repair.apply()).status == "optimal"
