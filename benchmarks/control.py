"""Small QPs from control, cold and warm, beside both back ends of PIQP, OSQP and DAQP."""

from time import perf_counter
from typing import Any

import daqp
import numpy as np
import osqp
import piqp
import scipy.sparse as sp
from corpus import Corpus, Fields, answer_error, read
from harness import Table, geometric_mean, isolated
from peers import piqp_dual, piqp_solver

import ipm_plugin as ipm

TOL, ACCEPT, STEPS, DENSE_LIMIT = 1e-8, 1e-6, 20, 1000
SIDES = "l", "u", "lb", "ub"


class Ours:
    """Each class takes the data in its solver's own layout from `layout`, which is not timed."""

    def __init__(self, data: Any) -> None:
        self.solver = ipm.Solver(ipm.Problem(**data), tol=TOL, threads=1)

    @staticmethod
    def layout(f: Fields) -> Any:
        return f

    def update(self, data: Any) -> None:
        self.solver.update(q=data["q"], l=data["l"], u=data["u"], lb=data["lb"], ub=data["ub"])

    def solve(self) -> None:
        self.result = self.solver.solve()

    def answer(self, f: Fields) -> tuple[Any, Any]:
        return self.result.x, np.r_[self.result.z, self.result.y]


class Piqp:
    backend = "sparse_ldlt"

    def __init__(self, data: Any) -> None:
        self.solver = piqp_solver(TOL)
        self.solver.settings.kkt_solver = getattr(piqp.KKTSolver, self.backend)
        self.solver.setup(*data)

    @staticmethod
    def layout(f: Fields) -> Any:
        e = f["l"] == f["u"]
        return f["P"], f["q"], f["A"][e], f["u"][e], f["A"][~e], f["l"][~e], f["u"][~e], f["lb"], f["ub"]

    def update(self, data: Any) -> None:
        self.solver.update(c=data[1], b=data[3], h_l=data[5], h_u=data[6], x_l=data[7], x_u=data[8])

    def solve(self) -> None:
        self.solver.solve()

    def answer(self, f: Fields) -> tuple[Any, Any]:
        return self.solver.result.x.copy(), piqp_dual(self.solver.result, f["l"] == f["u"])


class Multistage(Piqp):
    backend = "sparse_multistage"


class Osqp:
    def __init__(self, data: Any) -> None:
        self.solver = osqp.OSQP()
        self.solver.setup(*data, eps_abs=10 * TOL, eps_rel=10 * TOL, max_iter=20_000, polishing=True, verbose=False)

    @staticmethod
    def layout(f: Fields) -> Any:
        bounded = np.isfinite(f["lb"]) | np.isfinite(f["ub"])
        A = sp.vstack([sp.eye(bounded.size, format="csr")[bounded], f["A"]], "csc")
        return (
            sp.triu(f["P"], format="csc"),
            f["q"],
            A,
            np.r_[f["lb"][bounded], f["l"]],
            np.r_[f["ub"][bounded], f["u"]],
        )

    def update(self, data: Any) -> None:
        self.solver.update(q=data[1], l=data[3], u=data[4])

    def solve(self) -> None:
        self.result = self.solver.solve(raise_error=False)

    def answer(self, f: Fields) -> tuple[Any, Any]:
        has_row = np.r_[np.isfinite(f["lb"]) | np.isfinite(f["ub"]), np.ones(f["l"].size, bool)]
        dual = np.zeros(has_row.size)
        dual[has_row] = self.result.y
        return self.result.x, dual


class Daqp:
    def __init__(self, data: Any) -> None:
        self.solver = daqp.Model()
        self.solver.settings = {"primal_tol": TOL}
        self.solver.setup(*data)

    @staticmethod
    def layout(f: Fields) -> Any:
        if f["q"].size > DENSE_LIMIT:
            raise MemoryError
        lower, upper = np.r_[f["lb"], f["l"]].clip(-1e30), np.r_[f["ub"], f["u"]].clip(None, 1e30)
        sense = np.where(lower == upper, 5, 0).astype(np.intc)  # 5 marks an equality
        return f["P"].toarray("C"), f["q"], f["A"].toarray("C"), upper, lower, sense

    def update(self, data: Any) -> None:
        self.solver.update(f=data[1], bupper=data[3], blower=data[4])

    def solve(self) -> None:
        self.result = self.solver.solve()

    def answer(self, f: Fields) -> tuple[Any, Any]:
        return np.array(self.result[0]), np.array(self.result[3]["lam"])


SOLVERS = {"ipm-plugin": Ours, "PIQP": Piqp, "PIQP, multistage": Multistage, "OSQP": Osqp, "DAQP": Daqp}


def timed(kind: Any, solver: Any, f: Fields) -> tuple[Any, float]:
    """One set-up or update with its solve. The time is infinite if the answer is wrong."""
    data, start = kind.layout(f), perf_counter()
    if solver is None:
        solver = kind(data)
    else:
        solver.update(data)
    solver.solve()
    seconds = perf_counter() - start
    return solver, seconds if answer_error(f, *solver.answer(f)) <= ACCEPT else np.inf


def cold_and_warm(kind: Any, f: Fields) -> tuple[float, float]:
    """The least time of a cold solve, and the median of the warm ones."""
    rng = np.random.default_rng(0)
    cold = min(timed(kind, None, f)[1] for _ in range(7))
    solver = timed(kind, None, f)[0]
    steps = [
        f | {"q": f["q"] * rng.uniform(0.999, 1.001, f["q"].size)} | {name: size * f[name] for name in SIDES}
        for size in rng.uniform(0.999, 1.001, STEPS)
    ]
    return cold, float(np.median([timed(kind, solver, g)[1] for g in steps]))


def control(corpus: Corpus) -> Table:
    yield "Start", *list(SOLVERS)[1:]
    problems = map(read, corpus.files("control"))
    times = [[isolated(60, cold_and_warm, kind, f) or (np.inf, np.inf) for kind in SOLVERS.values()] for f in problems]
    for k, start in enumerate(("Cold", "Warm")):
        ratios = [[t[0][k] / t[peer][k] for t in times if t[peer][k] < np.inf] for peer in range(1, len(SOLVERS))]
        yield start, *(f"{geometric_mean(found):.2f} ({max(found):.1f})" for found in ratios)
