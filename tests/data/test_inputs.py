import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm

P = [[2, 1, 0], [1, 2, 0], [0, 0, 0]]
A = [[1, 1, 1], [1, 0, -1]]
CLEAN = {"P": P, "q": [-4, -3, 1], "A": A, "l": [3, -9], "u": [3, 1], "lb": [0, 0, 0], "ub": [9, 9, 9]}
X = [1.5, 1.0, 0.5]


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def untidy(values):
    """Unsorted halves of each entry, and stored zeros."""
    dense = np.array(values, float)
    m, n = dense.shape
    rows = np.tile(np.r_[np.arange(m)[::-1], np.arange(m)], n)
    data = dense[rows, np.repeat(np.arange(n), 2 * m)] / 2
    return sp.csc_matrix((data, rows, 2 * m * np.arange(n + 1)), shape=(m, n))


def wide_indices(values):
    matrix = sp.csr_array(np.array(values))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def contents(fields):
    return [pickle.dumps(v if sp.issparse(v) else np.array(v)) for v in fields.values()]


BOTH = [list, np.array, np.float32, read_only, pd.DataFrame, lambda v: np.array(v, object)]
VECTORS = [
    *BOTH,
    tuple,
    pd.Series,
    lambda v: pd.Series(v, dtype="Int64"),
    lambda v: np.repeat(np.float64(v), 2)[::2],
]
FORMATS = ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"]
MATRICES = [*BOTH, np.asfortranarray, untidy, wide_indices]
MATRICES += [lambda v, k=f"{f}_{kind}": getattr(sp, k)(np.array(v)) for f in FORMATS for kind in ("array", "matrix")]


@pytest.mark.parametrize(
    ("names", "form"),
    [(("q", "l", "u", "lb", "ub"), f) for f in VECTORS] + [(("P", "A"), f) for f in MATRICES],
)
def test_data_as_people_pass_it_gives_the_clean_result_and_is_left_alone(names, form):
    fields = CLEAN | {name: form(CLEAN[name]) for name in names}
    before = contents(fields)
    result = ipm.solve(ipm.Problem(**fields))
    assert contents(fields) == before
    np.testing.assert_array_equal(result.x, ipm.solve(ipm.Problem(**CLEAN)).x)
    np.testing.assert_allclose(result.x, X, atol=1e-6)


def test_scalars_stand_for_every_side_and_1e20_is_infinite():
    problem = ipm.Problem(q=[1, 1], A=[1, 2], l=4, u=1e20, lb=0, ub=[1e30, 9e19])
    assert (problem.u[0], *problem.ub) == (np.inf, np.inf, 9e19)
    np.testing.assert_allclose(ipm.solve(problem).x, [0, 2], atol=1e-7)


def test_later_changes_to_the_callers_arrays_do_not_reach_the_problem():
    q, matrix = np.ones(2), sp.csc_array(np.eye(2))
    problem = ipm.Problem(q=q, A=matrix, l=1)
    q[:], matrix.data[:], matrix.indices[:] = 5, 7, 99
    problem.A.indices[:] = 99
    assert ipm.solve(problem).objective == pytest.approx(2)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_problem_and_its_result_can_be_copied(duplicate):
    np.testing.assert_allclose(duplicate(ipm.solve(duplicate(ipm.Problem(**CLEAN)))).x, X, atol=1e-6)


@pytest.mark.parametrize(
    ("fields", "status", "objective"),
    [
        ({"q": [], "offset": 2}, "optimal", 2),
        ({"q": [], "A": np.zeros((2, 0)), "l": -1, "u": [0, 1]}, "optimal", 0),
        ({"q": [], "A": np.zeros((1, 0)), "l": 1}, "infeasible", np.inf),
        ({"q": [1, -1], "lb": -2, "ub": 3}, "optimal", -5),
        ({"q": [1, -1], "A": np.zeros((0, 2)), "l": [], "lb": 0}, "unbounded", -np.inf),
        ({"q": [0, 0]}, "optimal", 0),
        ({"q": [-2], "P": [[2]]}, "optimal", -1),
        ({"q": [1], "A": [[1]], "lb": 1}, "optimal", 1),
    ],
)
def test_nothing_to_solve(fields, status, objective):
    result = ipm.solve(ipm.Problem(**fields))
    assert (result.status, result.objective) == (status, pytest.approx(objective, abs=1e-7))


def corrupt(format, part, at, value):
    matrix = sp.csc_array(np.array(A, float)).asformat(format)
    getattr(matrix, part)[at] = value
    return matrix


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"q": [1, np.nan, 1]}, r"q\[1\] is NaN"),
        ({"q": [1, 1, np.inf]}, r"q\[2\] is infinite"),
        ({"q": [1, None, 1]}, r"q\[1\] is None"),
        ({"q": ["1", "2", "3"]}, r"q\[0\] is .*not a real number"),
        ({"q": [1, 2j, 1]}, r"q\[1\] is complex"),
        ({"q": np.ma.masked_equal([1, 2, 3], 2)}, r"q\[1\] is masked"),
        ({"q": np.ones((3, 2))}, r"q has shape \(3, 2\)"),
        ({"q": None}, "q is None"),
        ({"u": [3, np.nan]}, r"u\[1\] is NaN"),
        ({"lb": [0, 0]}, "lb has 2 entries, but q has 3"),
        ({"l": [0, 0, 0]}, "l has 3 entries, but A has 2 rows"),
        ({"A": None}, "there is no A"),
        ({"offset": np.nan}, "offset"),
        ({"A": [[1, 1, 1], [1, -np.inf, 0]]}, r"A\[1, 1\] is infinite"),
        ({"A": corrupt("csr", "data", 2, np.nan)}, r"A\[0, 2\] is NaN"),
        ({"A": [[1, 1], [1, 0]]}, r"A has shape \(2, 2\), but q has 3"),
        ({"A": [[1, 1, 1], [1, 0]]}, "A is not a rectangular"),
        ({"A": sp.csc_array(np.array(A) * 1j)}, r"A.data\[0\] is complex"),
        ({"A": corrupt("csc", "indices", 1, 7)}, r"A is corrupt: indices\[1\] is 7"),
        ({"A": corrupt("csr", "indices", 0, -1)}, r"A is corrupt: indices\[0\] is -1"),
        ({"A": corrupt("csc", "indptr", 1, 99)}, r"A is corrupt: indptr\[1\] is 99"),
        ({"A": corrupt("coo", "row", 1, 99)}, "A is corrupt"),
        ({"A": corrupt("bsr", "indices", 1, 99)}, "A is corrupt"),
        ({"P": np.eye(2)}, r"P has shape \(2, 2\)"),
        ({"P": np.ones((2, 3))}, r"P has shape \(2, 3\)"),
        ({"P": np.triu(P)}, r"P\[0, 1\] is 1 but P\[1, 0\] is 0. Pass both triangles"),
        ({"P": np.array(P) + 1e-3 * np.eye(3, k=1)}, "P is not symmetric"),
        ({"P": np.diag([1, -1e-4, 1])}, r"indefinite.*P\[1, 1\]"),
        ({"P": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, r"indefinite.*P\[1, 1\]"),
    ],
)
def test_bad_input_names_the_field_and_the_entry(fields, message):
    with pytest.raises(ValueError, match=message):
        ipm.Problem(**CLEAN | fields)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("q", [1, np.nan, 1]),
        ("q", [1, 2j, 1]),
        ("P", -np.eye(3)),
        ("P", np.triu(P)),
        ("A", [[1, 1], [1, 0]]),
        ("A", corrupt("csc", "indices", 1, 7)),
        ("l", [0, 0, 0]),
        ("u", [3, np.nan]),
        ("lb", [0, 0]),
        ("ub", np.nan),
        ("offset", np.nan),
    ],
)
def test_an_error_carries_the_field_at_fault(field, value):
    with pytest.raises(ipm.InputError) as built:
        ipm.Problem(**CLEAN | {field: value})
    with pytest.raises(ipm.InputError) as updated:
        ipm.Solver(ipm.Problem(**CLEAN)).update(**{field: value})
    assert built.value.field == updated.value.field == pickle.loads(pickle.dumps(built.value)).field == field


def test_a_convex_objective_to_maximize_is_a_fault_in_p_and_a_bad_setting_names_its_field():
    assert pytest.raises(ipm.InputError, ipm.Problem, q=[1], P=[[1]], maximize=True).value.field == "P"
    assert pytest.raises(ipm.InputError, ipm.Settings, tol=0).value.field == "tol"


def test_a_dimension_of_2_to_the_31_is_refused():
    with pytest.raises(ipm.InputError, match="each dimension must be under 2³¹"):
        ipm.Problem(q=[1], A=sp.csc_array((2**31, 1)))


def test_rounding_in_the_symmetry_of_p_is_averaged():
    problem = ipm.Problem(**CLEAN | {"P": np.array(P) + np.diag([1e-9, 0], k=1)})
    assert problem.P[0, 1] == problem.P[1, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("fields", "entry"),
    [({"lb": [0, 10, 0]}, "lb[1] = 10"), ({"l": [3, 2]}, "l[1] = 2"), ({"ub": -1e20}, "ub[0]")],
)
def test_crossed_sides_are_infeasible_and_named(fields, entry):
    result = ipm.solve(ipm.Problem(**CLEAN | fields))
    assert (result.status, result.certificate) == ("infeasible", None)
    assert entry in result.message
