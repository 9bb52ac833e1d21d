"""Problems too large to form, the experiments of Gondzio's paper, and a dense LP on a Dask cluster.

python benchmarks/matrix_free.py PROBLEMS [operators] [paper] [cluster]
"""

import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import scipy.sparse as sp
from corpus import find, read
from harness import header, isolated, megabytes, reset_peak, row
from peers import SOLVERS
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import ipm_plugin as ipm


def basis_pursuit(rng, n=65_536, m=16_384, nonzeros=512):
    """min ‖x‖₁ subject to m cosine coefficients of x, with x = x⁺ − x⁻."""
    kept, signal = rng.choice(n, m, replace=False), np.zeros(n)
    signal[rng.choice(n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)

    def adjoint(y):
        spectrum = np.zeros(n)
        spectrum[kept] = y
        v = fft.idct(spectrum, norm="ortho")
        return np.r_[v, -v]

    A = LinearOperator((m, 2 * n), lambda x: fft.dct(x[:n] - x[n:], norm="ortho")[kept], adjoint, dtype=float)
    b = fft.dct(signal, norm="ortho")[kept]
    return ipm.Problem(q=np.ones(2 * n), A=A, l=b, u=b, lb=0), lambda x: np.abs(x[:n] - x[n:] - signal).max()


def transport(rng, k=1000):
    def totals(x):
        return np.r_[x.reshape(k, k).sum(axis=1), x.reshape(k, k).sum(axis=0)]

    A = LinearOperator((2 * k, k * k), totals, lambda y: (y[:k, None] + y[k:]).ravel(), dtype=float)
    distance = np.linalg.norm(rng.random((k, 1, 2)) - rng.random((1, k, 2)), axis=2)
    supply, demand = rng.uniform(1, 2, (2, k))
    b = np.r_[supply, demand * supply.sum() / demand.sum()]
    return ipm.Problem(q=distance.ravel(), A=A, l=b, u=b, lb=0), None


def deblurring(rng, k=512):
    """min ½‖Kx − b‖² + ½·10⁻³‖x‖² over x ≥ 0, where K blurs by a Gaussian of 2 pixels."""
    blur = np.exp(-8 * np.pi**2 * (fft.fftfreq(k)[:, None] ** 2 + fft.rfftfreq(k) ** 2))

    def filtered(x, gain):
        return fft.irfft2(gain * fft.rfft2(x.reshape(k, k))).ravel()

    image = 1.0 * (filtered(rng.standard_normal(k * k), blur**16) > 0.02)
    b, gain = filtered(image, blur) + 0.01 * rng.standard_normal(k * k), blur**2 + 1e-3
    P = LinearOperator((k * k, k * k), lambda x: filtered(x, gain), dtype=float)
    return ipm.Problem(q=-filtered(b, blur), P=P, lb=0, offset=b @ b / 2), None


def measure_operator(build):
    start, (problem, recovery_error) = perf_counter(), build(np.random.default_rng(0))
    r = ipm.solve(problem, tol=1e-6, threads=1)
    cost = r.iterations, r.stats.krylov_iterations, perf_counter() - start, megabytes("VmHWM")
    return problem.n, r.status, r.residuals.error, recovery_error(r.x) if recovery_error else "", *cost


def operators(folder):
    columns = (
        "Variables",
        "Status",
        "Error",
        "Signal's error",
        "Iterations",
        "Krylov steps",
        "Seconds",
        "Peak MB",
    )
    header("Operators at tol 1e-6", "Problem", *columns)
    for build in (basis_pursuit, transport, deblurring):
        row(build.__name__.replace("_", " "), *isolated(1800, measure_operator, build))


def dense_basis_pursuit(m, n):
    rng = np.random.default_rng(0)
    half, signal = (
        rng.standard_normal((m, n // 2)),
        rng.standard_normal(n // 2) * (np.arange(n // 2) < m // 10),
    )
    fields = {"q": np.ones(n), "P": sp.csc_matrix((n, n)), "A": sp.csc_matrix(np.c_[half, -half])}
    return fields | {"l": half @ signal, "u": half @ signal, "lb": np.zeros(n), "ub": np.full(n, np.inf)}


def paper(folder, limit=20):
    def seconds(solver, fields, tol, settings):
        found = isolated(limit, lambda: SOLVERS[solver](fields, tol, limit, **settings))
        return found.seconds if found and found.is_optimal else np.inf

    ours, *peers = SOLVERS
    header(
        "The paper's problems, seconds",
        "Problem",
        "tol",
        "`matrix_free`",
        "`dense`",
        *peers,
        "Fastest peer / `matrix_free`",
    )
    cases = [
        (f"basis pursuit {m}×{n}", dense_basis_pursuit(m, n), 1e-6, None)
        for m, n in ((200, 1000), (500, 10_000), (1000, 8000))
    ]
    cases += [(f"{name}, rank 2", read(find(folder, name)), 1e-4, 2) for name in ("fit1d", "fit2d")]
    for name, fields, tol, rank in cases:
        times = [
            seconds(ours, fields, tol, s) for s in ({"backend": "matrix_free", "rank": rank}, {"backend": "dense"})
        ]
        times += [seconds(peer, fields, tol, {}) for peer in peers]
        row(name, tol, *(t if t < np.inf else "–" for t in times), min(limit, *times[2:]) / times[0])


def cluster(folder, m=500, n=200_000):
    import dask.array as da
    from distributed import Client, LocalCluster

    rng = np.random.default_rng(0)
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as workers, Client(workers):
        reset_peak()
        A = da.random.default_rng(0).standard_normal((m, n), chunks=(m, n // 8))
        b, q = da.compute(A @ rng.random(n), A.T @ rng.standard_normal(m) + rng.random(n))
        start, problem, marks = perf_counter(), ipm.Problem(q=q, A=A, l=b, u=b, lb=0), []
        traffic = problem._form.A.traffic
        remote = ipm.solve(problem, threads=1, callback=lambda _: marks.append(list(vars(traffic).values())))
        seconds, peak = perf_counter() - start, megabytes("VmHWM")
    trips, sent, received = np.subtract(marks[-1], marks[0]) / remote.iterations
    local = ipm.solve(ipm.Problem(q=q, A=A.compute(), l=b, u=b, lb=0))
    header(f"A dense {m}×{n} LP ({8 * m * n / 1e6:.0f} MB) in 8 blocks on two workers", "Measure", "Value")
    row("Status, iterations", f"{remote.status}, {remote.iterations}")
    row("Relative difference from the local objective", abs(remote.objective / local.objective - 1))
    row("Seconds, and those of the local solve", f"{seconds:.1f}, {local.stats.total_time:.1f}")
    row("Peak MB of the client process", peak)
    row("Round trips per iteration", trips)
    row("MB sent and received per iteration", f"{sent / 1e6:.1f}, {received / 1e6:.1f}")


if __name__ == "__main__":
    experiments = {f.__name__: f for f in (operators, cluster, paper)}
    for experiment in sys.argv[2:] or experiments:
        experiments[experiment](Path(sys.argv[1]))
