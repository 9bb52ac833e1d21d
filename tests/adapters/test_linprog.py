"""`linprog`, against SciPy's."""

import doctest
import inspect

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

import ipm_plugin as ipm
from ipm_plugin.adapters.scipy import linprog

SMALL = {"c": [-3, -2], "A_ub": [[2, 1], [1, 1]], "b_ub": [10, 8]}
SIDES = "ineqlin", "eqlin", "lower", "upper"


def test_the_signature_is_scipys_and_the_example_runs():
    ours, theirs = (inspect.signature(f).parameters.values() for f in (linprog, scipy.optimize.linprog))
    assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in theirs]
    (example,) = doctest.DocTestFinder().find(linprog, globs={"linprog": linprog})
    assert doctest.DocTestRunner().run(example) == (0, 1)


@pytest.mark.parametrize("seed", range(6))
def test_every_field_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    G, A, x = rng.normal(size=(9, 12)), rng.normal(size=(3, 12)), rng.random(12)
    bounds = [(None, None), (None, 2), (0, None), (x[3], x[3]), *[(-1, 1)] * 8]
    data = rng.normal(size=12), sp.coo_array(G) if seed % 2 else G, G @ x + rng.random(9), A, A @ x, bounds
    ours, theirs = linprog(*data), scipy.optimize.linprog(*data)
    assert ours.status == theirs.status == 0 and ours.success
    for name in ("x", "fun", "slack", "con"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-8)
    for side in SIDES:
        for name in ("residual", "marginals"):
            np.testing.assert_allclose(ours[side][name], theirs[side][name], atol=1e-8)


def test_it_ends_at_a_vertex_unless_told_not_to():
    data = {"c": [-1, -1, -1], "A_ub": [[1, 1, 1]], "b_ub": [3]}
    assert sorted(linprog(**data).x) == pytest.approx([0, 0, 3])
    assert linprog(**data, options={"crossover": False, "presolve": False}).x == pytest.approx([1, 1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (SMALL | {"options": {"maxiter": 1}}, 1),
        (SMALL | {"options": {"callback": lambda record: True}}, 1),
        (SMALL | {"b_ub": [-1, 8]}, 2),
        (SMALL | {"bounds": (np.inf, None)}, 2),
        ({"c": [-1], "bounds": None}, 3),
    ],
)
def test_without_a_solution_the_values_are_none(data, status):
    result = linprog(**data)
    assert (result.status, result.success) == (status, False)
    assert {result.x, result.fun, result.slack, result.con, *(result[side].marginals for side in SIDES)} == {None}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"integrality": [0, 1]}, "continuous"),
        ({"method": "newton"}, "Unknown solver"),
        ({"b_ub": None}, "b_ub has 0 entries"),
        ({"b_ub": [1, np.nan]}, "b_ub must not contain"),
        ({"A_ub": [[1], [1]]}, "A_ub must be a matrix with 2 columns"),
        ({"c": [1j, 1]}, "c must be real"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be"),
        ({"x0": [1]}, "x0 has 1"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ipm.InputError, match=words):
        linprog(**SMALL | change)


def test_a_bad_option_only_warns_and_the_others_apply(capsys):
    with pytest.warns(scipy.optimize.OptimizeWarning, match="'spam' is ignored"):
        result = linprog(**SMALL, options={"spam": 1, "disp": True, "maxiter": None}, x0=[0, 0], integrality=0)
    assert result.fun == pytest.approx(-18) and "ipm-plugin" in capsys.readouterr().out
