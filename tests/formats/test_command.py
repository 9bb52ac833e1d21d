"""The `ipm` command and its solution files."""

import csv
import dataclasses
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import planted
import pytest

import ipm_plugin as ipm
from ipm_plugin import command
from ipm_plugin.command import main
from ipm_plugin.formats.solution import write_solution

MODEL = "Maximize\n gain: 3 wheat + 2 corn + 1\nSubject To\n land: wheat + corn <= {}\nBounds\n wheat <= 3\nEnd\n"


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "farm.lp").write_text(MODEL.format(4))
    return str(path)


def test_a_solve_logs_prints_and_writes_json(model, tmp_path, capsys):
    out = str(tmp_path / "farm.json")
    assert main(["solve", model, "--tol", "1e-9", "--crossover", "--threads", "1", "--solution", out]) == 0
    printed, found = capsys.readouterr(), json.loads((tmp_path / "farm.json").read_text())
    assert "objective  12" in printed.out and "iter" in printed.err
    assert found["objective"] == 12 and found["rows"] == [
        {"name": "land", "value": 4, "multiplier": -2, "basis": "upper"}
    ]
    assert main(["solve", model, "-q", "--warm-start", out]) == 0
    printed = capsys.readouterr()
    assert "warm start" in printed.out and not printed.err


def test_each_outcome_has_its_exit_code(model, tmp_path, capsys):
    (infeasible := tmp_path / "no.lp").write_text(MODEL.format(-1))
    (unbounded := tmp_path / "far.lp").write_text(MODEL.format(4).replace("wheat + corn <=", "wheat <="))
    assert main(["solve", str(infeasible), "--solution", str(tmp_path / "no.json")]) == 3
    found = json.loads((tmp_path / "no.json").read_text())
    assert found["objective"] is None and found["certificate"]["y"][0] > 0
    assert [main(["solve", str(unbounded)]), main(["solve", model, "--max-iter", "0", "--no-presolve"])] == [4, 5]
    capsys.readouterr()
    assert [main(["explain", str(path)]) for path in (infeasible, unbounded, model)] == [3, 4, 0]
    assert {"land", "wheat", "corn"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tol", "tight"], "tol must be"),
        (["--solution", "out.xlsx"], ".json, .csv or .sol"),
        (["--solution", "no/such/out.csv"], "no folder"),
        (["--warm-start", __file__], "no JSON solution"),
    ],
)
def test_bad_input_is_refused_before_the_solve(model, flags, words, capsys):
    assert main(["solve", model, *flags]) == 2
    printed = capsys.readouterr().err
    assert words in printed and printed.count("\n") == 1


def test_every_setting_is_a_flag_with_help():
    text = subprocess.check_output(
        [sys.executable, "-m", "ipm_plugin", "solve", "--help"], env=os.environ | {"PYTHONUTF8": "1"}
    )
    missing = [f.name for f in dataclasses.fields(ipm.Settings) if f"--{f.name.replace('_', '-')}".encode() not in text]
    assert missing == ["blocks", "callback"] and text.count(b"default") + text.count(b"optional") >= len(command.FLAGS)


def test_ctrl_c_still_writes_the_best_iterate(model, tmp_path, monkeypatch):
    def interrupt(record):
        if record.iteration == 1:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(command, "settings_in", lambda given: {"callback": interrupt, "presolve": False})
    assert main(["solve", model, "--solution", str(tmp_path / "best.json")]) == 130
    found = json.loads((tmp_path / "best.json").read_text())
    assert found["status"] == "interrupted" and 0 <= found["variables"][0]["value"] <= 3


DISC = "Maximize\n gain: 3 x + 4 y\nSubject To\n least: x >= {}\n 007: [ x^2 + y^2 ] <= 25\nEnd\n"


@pytest.mark.parametrize("ending", ["lp", "mps", "cbf.gz"])
def test_solution_files_hold_the_cones(read, tmp_path, ending):
    path = str(tmp_path / f"disc.{ending}")
    ipm.write(read(DISC.format(1), "lp"), path)
    assert main(["solve", path, "--solution", str(tmp_path / "disc.json")]) == 0
    found = json.loads((tmp_path / "disc.json").read_text())
    (cone,) = found["cones"]
    assert found["objective"] == pytest.approx(25) and len(found["rows"]) == 1
    assert cone["value"] == pytest.approx([5, 3, 4], abs=1e-3)
    assert cone["multiplier"] == pytest.approx([-5, 3, 4], abs=1e-3)
    assert main(["solve", path, "--warm-start", str(tmp_path / "disc.json")]) == 0


def test_a_table_has_a_line_for_each_entry_of_a_cone(read, tmp_path):
    problem = read(DISC.format(1), "lp")
    result = ipm.solve(problem)
    write_solution(problem, result, tmp_path / "disc.csv")
    lines = list(csv.DictReader((tmp_path / "disc.csv").read_text().splitlines()))[-3:]
    assert [(line["kind"], line["name"]) for line in lines] == [("cone", f"'007[{k}]") for k in range(3)]
    assert [float(line["value"]) for line in lines] == [5, *result.x]
    assert [float(line["multiplier"]) for line in lines] == result.w.tolist()


def test_a_cone_in_a_conflict(tmp_path, capsys):
    (path := tmp_path / "disc.lp").write_text(DISC.format(6))
    assert main(["solve", str(path), "--solution", str(tmp_path / "no.json")]) == 3
    assert len(json.loads((tmp_path / "no.json").read_text())["certificate"]["w"]) == 3
    capsys.readouterr()
    assert main(["explain", str(path)]) == 3
    printed = capsys.readouterr().out
    assert "007" in printed and "least" in printed


def test_a_model_without_cones_has_no_keys_for_them(tmp_path):
    (path := tmp_path / "no.lp").write_text(MODEL.format(-1))
    main(["solve", str(path), "--solution", str(tmp_path / "no.json")])
    found = json.loads((tmp_path / "no.json").read_text())
    assert list(found)[-3:] == ["variables", "rows", "certificate"] and list(found["certificate"]) == ["x", "y", "z"]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    risky = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", "007", "1e5", "MARCH1", "TRUE", "'quoted", ""]
    plain = ["wheat", 'a,"b"\nc', "x;=1+1", "größe", "market_1"]
    problem = ipm.Problem([1] * 16, lb=0.1, variable_names=risky + plain)
    write_solution(problem, ipm.solve(problem), tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        objective, *lines = csv.DictReader(file)
    assert [line["name"] for line in lines] == [f"'{name}" for name in risky] + plain
    assert (objective["name"], lines[0]["value"], lines[0]["multiplier"]) == ("optimal", "0.1", "-1.0")
    assert '"x;=1+1"' in (tmp_path / "out.csv").read_text("utf-8")


def test_convert_and_sensitivity(model, tmp_path, capsys):
    converted = str(tmp_path / "farm.mps.gz")
    assert main(["convert", model, converted]) == 0
    assert main(["sensitivity", converted, "--memory-limit", "1.5GB"]) == 0
    assert ["land", "4", "2", "3", "to", "inf"] in map(str.split, capsys.readouterr().out.splitlines())
    assert main(["convert", model, str(tmp_path / "farm.txt")]) == 2
    (tmp_path / "no.lp").write_text(MODEL.format(-1))
    assert main(["sensitivity", str(tmp_path / "no.lp")]) == 3
    assert "Run `ipm explain`" in capsys.readouterr().err


@pytest.mark.parametrize(("text", "size"), [("8GB", 8e9), ("512 MiB", 2**29), ("2k", 2e3), ("1e6", 1e6)])
def test_a_size_may_have_a_unit(text, size):
    given = command.parser().parse_args(["solve", "plan.lp", "--memory-limit", text])
    assert command.settings_in(given) == {"memory_limit": size}


@pytest.fixture
def planted_file(tmp_path):
    problem = planted.unique_optimum(np.random.default_rng(0), 20, 30, False).problem
    ipm.write(problem._replace({"offset": 5.0}), tmp_path / "planted.mps")
    return str(tmp_path / "planted.mps")


@pytest.mark.parametrize("ending", ["json", "sol", "bas", "highs"])
def test_each_file_that_we_write_is_a_start(planted_file, tmp_path, ending):
    start, cold, warm = (str(tmp_path / name) for name in (f"start.{ending}", "cold.json", "warm.json"))
    assert main(["solve", planted_file, "--solution" if ending in ("json", "sol") else "--basis", start]) == 0
    assert main(["solve", planted_file, "--solution", cold]) == 0
    assert main(["solve", planted_file, "--warm-start", start, "--solution", warm]) == 0
    cold, warm = (json.loads(Path(name).read_text()) for name in (cold, warm))
    assert warm["objective"] == pytest.approx(cold["objective"])
    assert warm["iterations"] <= (cold["iterations"] / 2 if ending == "sol" else 0)


def test_highs_starts_from_our_basis_without_a_pivot(planted_file, tmp_path):
    basis = str(tmp_path / "start.highs")
    assert main(["solve", planted_file, "--basis", basis]) == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(planted_file)
    assert highs.readBasis(basis) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and highs.getInfo().simplex_iteration_count == 0


def test_the_layouts_of_sol_and_basis_files(model, tmp_path, capsys):
    sol, bas = tmp_path / "farm.sol", tmp_path / "farm.bas"
    assert main(["solve", model, "--solution", str(sol), "--basis", str(bas)]) == 0
    assert sol.read_text().splitlines()[1:] == ["# Objective value = 12.0", "wheat 3.0", "corn 1.0"]
    assert bas.read_text().split() == ["NAME", "model", "XU", "corn", "land", "UL", "wheat", "ENDATA"]
    for path, text, cause in ((sol, "rye 1", "line 1: the model has no variable 'rye'"), (bas, " UL wheat", "ENDATA")):
        path.write_text(text)
        assert main(["solve", model, "--warm-start", str(path)]) == 2
        assert cause in capsys.readouterr().err


def test_all_lists_a_long_conflict(tmp_path, capsys):
    rows = "".join(f" step{k}: x{k + 1} - x{k} >= 1\n" for k in range(60))
    (path := tmp_path / "ring.lp").write_text(f"min\n x0\nst\n{rows} back: x0 - x60 >= 0\nend")
    main(["explain", str(path)])
    assert "--all lists every line" in capsys.readouterr().out
    main(["explain", str(path), "--all"])
    assert {f"step{k}" for k in range(60)} <= set(capsys.readouterr().out.split())


def test_messages_name_flags_and_keep_users_names_as_text(model, tmp_path, capsys):
    (path := tmp_path / "curved.lp").write_text("min\n [ x^2 ] / 2\nst\n x >= 1\nend")
    for arguments, message in [
        ([str(path), "--crossover"], "--crossover takes only LPs"),
        ([model, "--max-iter", "-1"], "--max-iter must be"),
        ([model, "--max-iter", "0", "--no-presolve"], "Stopped at --max-iter"),
    ]:
        main(["solve", *arguments])
        assert message in "".join(capsys.readouterr())
    problem = ipm.Problem([1, 2], A=[[1, 1]], l=3, lb=0, variable_names=["\x1b[2J"] * 2, row_names=["\x1b[2J"])
    assert "worst at \\x1b" in str(ipm.solve(problem, max_iter=1))
