"""Reads public test problems (.npz, MPS or QPS) as the keyword arguments of `Problem`."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import ipm_plugin as ipm

Fields = dict[str, Any]


class Corpus:
    """Folders of sets. A set is a folder of problems."""

    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders

    def files(self, name: str) -> list[Path]:
        paths = (path for folder in self.folders for path in folder.glob(f"{name}/*"))
        if found := sorted(path for path in paths if path.suffix.lower() in (".npz", ".mps", ".qps", ".gz")):
            return found
        raise SystemExit(f"no folder after --problems holds the set {name!r}")

    def problems(self, name: str) -> dict[str, ipm.Problem]:
        return {path.stem: ipm.Problem(**read(path)) for path in self.files(name)}


def read(path: Path) -> Fields:
    if path.suffix.lower() != ".npz":
        return read_mps(path)
    stored = np.load(path)
    fields = {key: stored[key] for key in ("q", "l", "u", "lb", "ub")}
    for key, rows in (("P", fields["q"].size), ("A", fields["l"].size)):
        parts = stored[f"{key}_data"], stored[f"{key}_indices"], stored[f"{key}_indptr"]
        fields[key] = sp.csc_matrix(parts, shape=(rows, fields["q"].size))
    return fields | {"offset": float(stored["r"])}


def side_term(dual: Any, lower: Any, upper: Any) -> float:
    """Σ multiplier · side, over the side that each multiplier's sign points at."""
    return float(dual[dual > 0] @ upper[dual > 0] + dual[dual < 0] @ lower[dual < 0])


def answer_error(f: Fields, x: Any, dual: Any) -> float:
    """The largest relative error in norm: of the constraints, of the dual equation and of the objective."""
    lower, upper = np.r_[f["lb"], f["l"]], np.r_[f["ub"], f["u"]]
    dual = np.where(np.isfinite(np.where(dual > 0, upper, lower)), dual, 0.0)
    activity, terms = np.r_[x, f["A"] @ x], np.array([f["P"] @ x, f["q"], f["A"].T @ dual[x.size :], dual[: x.size]])
    errors = (
        np.abs(activity - activity.clip(lower, upper)).max() / (1 + np.abs(activity).max()),
        np.abs(terms.sum(axis=0)).max() / (1 + np.abs(terms).max()),
        abs(x @ (terms[0] + terms[1]) + side_term(dual, lower, upper)) / (1 + abs(x @ (terms[0] / 2 + terms[1]))),
    )
    return float(np.max(errors))


def read_mps(path: Path) -> Fields:
    problem = ipm.read(path)
    sign = -1.0 if problem.maximize else 1.0
    objective = {"P": sp.csc_matrix(sign * problem.P), "q": sign * problem.q, "offset": sign * problem.offset}
    return (
        objective | {"A": sp.csc_matrix(problem.A)} | {name: getattr(problem, name) for name in ("l", "u", "lb", "ub")}
    )
