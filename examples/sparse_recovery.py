"""Recover a sparse signal from part of its cosine transform. Give a file name to draw the convergence."""

import sys

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import ipm_plugin as ipm

rng, n = np.random.default_rng(0), 4096
kept, signal = rng.choice(n, n // 8, replace=False), np.zeros(n)
signal[rng.choice(n, 30, replace=False)] = rng.standard_normal(30)
measured = fft.dct(signal, norm="ortho")[kept]


def measure(parts):  # the signal is parts[:n] − parts[n:]
    return fft.dct(parts[:n] - parts[n:], norm="ortho")[kept]


def adjoint(y):
    back = fft.idct(np.bincount(kept, y, n), norm="ortho")
    return np.concatenate((back, -back))


A = LinearOperator((kept.size, 2 * n), matvec=measure, rmatvec=adjoint, dtype=float)
result = ipm.solve(ipm.Problem(q=np.ones(2 * n), A=A, l=measured, u=measured, lb=0), tol=1e-7)
found = result.x[:n] - result.x[n:]

print(f"{result.status} with {result.stats.backend}, l1 norm {result.objective:.3f}")
print(f"{np.sum(np.abs(found) > 1e-4)} spikes, right to 1e-5: {np.abs(found - signal).max() < 1e-5}")

if len(sys.argv) > 1:
    result.plot().figure.savefig(sys.argv[1])
