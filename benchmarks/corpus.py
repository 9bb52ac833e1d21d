"""Reads public test problems (.npz, or MPS and QPS through highspy) as the keyword arguments of `Problem`."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

Fields = dict[str, Any]


def problem_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() in (".npz", ".mps", ".qps"))


def find(folder: Path, name: str) -> Path:
    """In any of the folder's sets of solvable problems."""
    return next(path for path in folder.glob(f"*/{name}.*") if path.parent.name != "infeasible")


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
    from tempfile import TemporaryDirectory

    import highspy

    reader = highspy.Highs()
    reader.silent()
    with TemporaryDirectory() as folder:  # HiGHS goes by the suffix
        (copy := Path(folder, "model.mps")).write_bytes(path.read_bytes())
        if reader.readModel(str(copy)) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS cannot read {path}")
    model = reader.getModel()
    lp, hessian, a = model.lp_, model.hessian_, model.lp_.a_matrix_
    n, sign = lp.num_col_, -1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0
    half = sp.csc_matrix((hessian.value_, hessian.index_, hessian.start_) if hessian.dim_ else (n, n), (n, n))
    sides = {"l": lp.row_lower_, "u": lp.row_upper_, "lb": lp.col_lower_, "ub": lp.col_upper_}
    return {name: np.array(side) for name, side in sides.items()} | {
        "P": sp.csc_matrix(sign * (half + sp.tril(half, -1).T)),
        "A": sp.csc_matrix((a.value_, a.index_, a.start_), (lp.num_row_, n)),
        "q": sign * np.array(lp.col_cost_),
        "offset": sign * lp.offset_,
    }
