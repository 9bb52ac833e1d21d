"""The `ipm` command and its solution files."""

import csv
import dataclasses
import json
import os
import signal
import subprocess
import sys

import pytest

import ipm_plugin as ipm
from ipm_plugin.formats import command
from ipm_plugin.formats.command import main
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
        (["--solution", "out.xlsx"], ".json or .csv"),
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
    assert missing == ["callback"] and text.count(b"default") + text.count(b"optional") >= len(command.FLAGS)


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
