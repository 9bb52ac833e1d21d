"""Krylov methods for least squares and for extreme eigenvalues, on functions that multiply."""

from collections.abc import Callable
from math import hypot, sqrt

import numpy as np

from ...runtime.resources import checkpoint
from ..types import Vector, norm

Map = Callable[[Vector], Vector]


def spectral_norm(multiply: Map, size: int) -> float:
    """Of a symmetric matrix, from below and roughly, by the power method."""
    v = np.cos(np.arange(size) ** 2.0) + 0.5
    radius = 0.0
    for _ in range(30):
        v = multiply(v / max(sqrt(v @ v), 1e-300))
        previous = radius
        radius = sqrt(v @ v)
        if radius <= 1.01 * previous:
            break
    return radius


def lsqr(
    multiply: Map, adjoint: Map, precondition: Map, b: Vector, atol: float, btol: float, steps: int
) -> tuple[Vector, int]:
    """Paige and Saunders's LSQR for Jx = b, where `precondition` is near (JᵀJ)⁻¹ and needs no square root.

    It returns x and the steps taken.
    """
    size = residual = sqrt(b @ b)
    u = b / (size or 1.0)
    p = adjoint(u)
    v = precondition(p)
    alpha = pivot = frobenius = sqrt(max(float(p @ v), 0.0))
    x = np.zeros(p.size)
    d = np.zeros(p.size)
    theta = 0.0
    for taken in range(steps):
        if not (alpha > 0 and residual > btol * size and abs(pivot) > atol * frobenius):
            return x, taken
        checkpoint()
        p = p / alpha
        v = v / alpha
        u = multiply(v) - alpha * u
        beta = sqrt(u @ u)
        u /= beta or 1.0
        rho = hypot(pivot, beta)
        c = pivot / rho
        s = beta / rho
        d = (v - theta * d) / rho
        x += c * residual * d
        p = adjoint(u) - beta * p
        v = precondition(p)
        alpha = sqrt(max(float(p @ v), 0.0))
        theta = s * alpha
        pivot = -c * alpha
        residual = s * residual
        frobenius = hypot(frobenius, alpha, beta)
    return x, steps


def least_ritz_value(multiply: Map, size: int, steps: int) -> tuple[float, float]:
    """An upper bound on a symmetric matrix's least eigenvalue, by Lanczos; and about its norm.

    It ends early once the sign is clear. After k steps the bound is within (log(n / p²) / 4k)² of the spectrum's width,
    but for a chance of about p (Kuczyński and Woźniakowski).
    """
    from scipy.linalg import eigvalsh_tridiagonal

    v = np.random.default_rng(0).standard_normal(size)
    before = np.zeros(size)
    beta = 0.0
    v = v / sqrt(v @ v)
    alphas = []
    betas: list[float] = []
    for k in range(1, steps + 1):
        following = multiply(v) - beta * before
        alphas.append(float(v @ following))
        following -= alphas[-1] * v
        beta = sqrt(following @ following)
        is_last = k == steps or not beta > 1e-9 * abs(alphas[0])
        if is_last or k % 40 == 0:
            values = eigvalsh_tridiagonal(np.array(alphas), np.array(betas), lapack_driver="stev")
            if is_last or abs(values[0]) > norm(values) * (np.log(1e12 * size) / (4 * k)) ** 2:
                break
        betas.append(beta)
        before = v
        v = following / beta
    return float(values[0]), norm(values)
