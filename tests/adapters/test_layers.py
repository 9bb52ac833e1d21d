"""A differentiable layer in PyTorch."""

import cvxpy as cp
import numpy as np
import pytest

torch = pytest.importorskip("torch")
CvxpyLayer = pytest.importorskip("cvxpylayers.torch").CvxpyLayer

from ipm_plugin import InputError  # noqa: E402
from ipm_plugin.adapters.cvxpylayers import IPMLayerSolver  # noqa: E402


def quadratic_layer(solver, n=4):
    x, risk, q, G, h = cp.Variable(n), cp.Parameter(nonneg=True), cp.Parameter(n), cp.Parameter((2, n)), cp.Parameter(2)
    rows = [cp.sum(x) == 1, G @ x <= h, x >= -0.2]
    model = cp.Problem(cp.Minimize(risk * cp.sum_squares(x) + q @ x), rows)
    return CvxpyLayer(model, [risk, q, G, h], [x, *(row.dual_variables[0] for row in rows[:2])], solver=solver)


def tensors(seed, batch=(), n=4):
    rng = np.random.default_rng(seed)
    values = (
        rng.uniform(1, 2),
        3 * rng.standard_normal((*batch, n)),
        rng.standard_normal((2, n)),
        rng.uniform(1, 1.2, 2),
    )
    return [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in values]


@pytest.mark.parametrize(("seed", "batch"), [(0, ()), (1, ()), (2, (3,))])
def test_gradcheck_passes_for_parameters_in_p_q_and_the_rows(seed, batch):
    assert torch.autograd.gradcheck(
        quadratic_layer(IPMLayerSolver(tol=1e-10)), tensors(seed, batch), atol=1e-6, rtol=1e-5
    )


@pytest.mark.parametrize(
    "term",
    [cp.norm, cp.log_sum_exp, lambda v: cp.pnorm(v, 3, approx=False)],
    ids=["second-order", "exponential", "power"],
)
def test_gradcheck_passes_through_cones(term):
    x, risk, q, G, h = cp.Variable(4), cp.Parameter(nonneg=True), cp.Parameter(4), cp.Parameter((2, 4)), cp.Parameter(2)
    ball = cp.SOC(cp.Constant(1), x)
    rows = [cp.sum(x) == 1, term(G @ x - h) <= 2.5, ball]
    model = cp.Problem(cp.Minimize(risk * term(x) + q @ x), rows)
    layer = CvxpyLayer(model, [risk, q, G, h], [x, *ball.dual_variables], solver=IPMLayerSolver(tol=1e-10))
    assert torch.autograd.gradcheck(layer, tensors(0, (2,)), eps=1e-4, atol=1e-4, rtol=1e-3)


def test_a_batch_on_threads_equals_its_problems_one_by_one():
    solver = IPMLayerSolver(threads=2)
    layer, _ = quadratic_layer(solver), quadratic_layer(solver, 6)
    risk, q, G, h = tensors(0, (5,))
    assert torch.equal(layer(risk, q, G, h)[0], torch.stack([layer(risk, row, G, h)[0] for row in q]))
    assert layer(*(t.float() for t in (risk, q, G, h)))[0].shape == (5, 4)


def test_an_lp_and_what_is_refused():
    x, b = cp.Variable(2), cp.Parameter()
    rows = [x >= 0, x[0] <= 1, cp.sum(x) == b]
    layer = CvxpyLayer(cp.Problem(cp.Minimize(x[0] + 2 * x[1]), rows), [b], [x], solver=IPMLayerSolver())
    total = torch.tensor(3.0, dtype=torch.float64, requires_grad=True)
    layer(total)[0][1].backward()
    assert total.grad.item() == pytest.approx(1)
    with pytest.raises(cp.SolverError, match="infeasible"):
        layer(-total)
    with pytest.raises(cp.SolverError, match="Semidefinite cones have no derivatives"):
        CvxpyLayer(cp.Problem(cp.Minimize(cp.lambda_max(cp.diag(x - b)))), [b], [x], solver=IPMLayerSolver())
    with pytest.raises(InputError):
        IPMLayerSolver(tol=-1)


@pytest.mark.filterwarnings("error::UserWarning:ipm_plugin")
def test_training_goes_on_at_a_kink_with_the_derivative_of_a_piece():
    x, need = cp.Variable(3), cp.Parameter()
    model = cp.Problem(cp.Minimize(np.array([10, 30, 1e4]) @ x), [cp.sum(x) == need, x >= 0, x <= [100, 50, 500]])
    layer = CvxpyLayer(model, [need], [x], solver=IPMLayerSolver())
    given = torch.tensor([0.0, 100, 150, 650], dtype=torch.float64, requires_grad=True)
    (layer(given)[0] @ torch.tensor([1.0, 2, 4], dtype=torch.float64)).sum().backward()
    assert given.grad.tolist() == pytest.approx([1, 2, 4, 4])


@pytest.mark.parametrize("is_conic", [False, True])
def test_a_kink_is_left_along_the_parameters_also_those_of_a_matrix(is_conic):
    """x = min(target, limit / slope), and both are 2."""
    x, target, slope, limit = cp.Variable(1), cp.Parameter(), cp.Parameter(nonneg=True), cp.Parameter()
    size = cp.norm(cp.hstack([slope * x, np.zeros(1)])) if is_conic else slope * x
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [size <= limit])
    layer = CvxpyLayer(model, [target, slope, limit], [x], solver=IPMLayerSolver())
    given = torch.tensor([2.0, 3, 6], dtype=torch.float64, requires_grad=True)
    layer(*given)[0].sum().backward()
    assert given.grad.tolist() in (pytest.approx([1, 0, 0], abs=1e-3), pytest.approx([0, -2 / 3, 1 / 3], abs=1e-3))
