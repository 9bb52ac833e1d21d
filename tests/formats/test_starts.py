"""Solution and basis files as other solvers and later solves use them, and the files that a command must spare."""

import json

import highspy
import pytest

import ipm_plugin as ipm
from ipm_plugin.command import main

KEYWORDS = "max\n 3 rows + 2 sets\nst\n rows + sets <= 4\n name: rows - sets <= 9\nbounds\n rows <= 3\nend\n"
SPACES = """NAME
ROWS
 N  cost
 L  r  1
COLUMNS
    x 1       cost      -2             r  1      1
    x         cost      -1             r  1      1
RHS
    b         r  1      4
BOUNDS
 UP b         x 1       3
ENDATA
"""


def solve(*arguments):
    return main(["solve", "--quiet", *map(str, arguments)])


def iterations_from(model, start):
    out = model.with_name("warm.json")
    assert solve(model, "--warm-start", start, "--solution", out, "--no-presolve") == 0
    return json.loads(out.read_text())["iterations"]


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "plan.lp").write_text(KEYWORDS)
    return path


@pytest.mark.parametrize(
    "fields",
    [None, {"q": [1, 2]}]
    + [{"q": q, "A": [[1, 1], [1, -1]], "l": [1, -9], "u": [4, 9], "offset": 3} for q in ([1, 2], [-1, -2])],
)
def test_highs_takes_the_basis_of_any_lp_file(model, fields):
    if fields:
        ipm.write(ipm.Problem(**fields, lb=0), model)
    for ending in (".bas", ".highs"):
        assert solve(model, "--basis", basis := model.with_suffix(ending)) == 0
        assert iterations_from(model, basis) == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    assert highs.readBasis(str(basis)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and highs.getInfo().simplex_iteration_count == 0
    highs.writeBasis(str(basis))
    assert iterations_from(model, basis) == 0


@pytest.mark.parametrize(
    ("name", "text", "values", "states"),
    [
        ("a.lp", KEYWORDS, ["rows 3.0", "sets 1.0"], [" XU sets      row[0]", " UL rows"]),
        ("a.mps", SPACES, ["x 1 3.0", "x 1.0"], [" XU x         r  1", " UL x 1"]),
    ],
)
def test_the_names_are_those_of_the_models_file(tmp_path, name, text, values, states):
    (model := tmp_path / name).write_text(text)
    sol, bas = tmp_path / "a.sol", tmp_path / "a.bas"
    assert solve(model, "--solution", sol, "--basis", bas) == 0
    assert (sol.read_text().splitlines()[2:], bas.read_text().splitlines()[1:-1]) == (values, states)
    assert iterations_from(model, bas) == 0 and solve(model, "--warm-start", sol) == 0


def test_a_start_may_have_the_names_that_write_gives_in_mps(model):
    (start := model.with_suffix(".bas")).write_text("NAME\n XU _sets row[0]\n UL _rows\nENDATA\n")
    assert iterations_from(model, start) == 0


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [("a.mps", SPACES, "with a space"), ("a.lp", KEYWORDS.replace("st\n", "st\n name:"), "2 rows are named 'name'")],
)
def test_a_basis_that_nobody_could_read_is_refused(tmp_path, capsys, name, text, cause):
    (model := tmp_path / name).write_text(text)
    assert solve(model, "--basis", tmp_path / "a.highs") == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "a.highs").exists()


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        (".sol", ""),
        (".sol", "# Status = infeasible\n"),
        (".bas", ""),
        (".json", ""),
        (".highs", "HiGHS_basis_file v2\nNone\n"),
        (".highs", "HiGHS_basis_file v2\nValid\n# Columns 2\nrows 2\nsets 1\n# Rows 2\n"),
    ],
)
def test_an_empty_file_is_no_start(model, capsys, ending, text):
    (start := model.with_suffix(ending)).write_text(text)
    assert solve(model, "--warm-start", start) == 2
    assert start.name in capsys.readouterr().err


def test_no_command_overwrites_its_input(model, capsys):
    start = model.with_suffix(".json")
    assert solve(model, "--solution", start) == 0
    before = start.read_text()
    assert main(["convert", str(model), str(model)]) == 2
    assert solve(model, "--warm-start", start, "--solution", start) == 2
    for name, command in (("b.mps", ["convert"]), ("b.sol", ["solve", "--solution"]), ("b.bas", ["solve", "--basis"])):
        (link := model.with_name(name)).hardlink_to(model)
        assert main([command[0], str(model), *command[1:], str(link)]) == 2
    assert capsys.readouterr().err.count("would overwrite") == 5
    assert (model.read_text(), start.read_text()) == (KEYWORDS, before)
