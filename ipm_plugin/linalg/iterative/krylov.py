"""Krylov methods on functions that multiply and precondition. Solvers return x and the steps taken."""

from collections.abc import Callable
from math import hypot, isfinite, sqrt

import numpy as np

from ...runtime.resources import checkpoint
from ..types import Vector, norm

Map = Callable[[Vector], Vector]
Stop = Callable[[Vector, list[float]], bool]  # sees the residual, and each step's fall in squared energy norm
DELAY = 4  # steps over which the energy-norm error is estimated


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


def small_residual(allowed: float) -> Stop:
    return lambda residual, falls: norm(residual) <= allowed


def small_error(allowed: float) -> Stop:
    """Strakoš and Tichý: the last few falls add up to about the squared error before them."""
    square = allowed * allowed

    def is_small(residual: Vector, falls: list[float]) -> bool:
        if falls and falls[-1] <= 1e-28 * falls[0]:  # only rounding is left
            return True
        return len(falls) >= DELAY and sum(falls[-DELAY:]) <= square

    return is_small


def pcg(multiply: Map, precondition: Map, b: Vector, stop: Stop, steps: int) -> tuple[Vector, int]:
    """Preconditioned CG from zero."""
    x = np.zeros(b.size)
    residual = b.copy()
    direction = np.zeros(b.size)
    energy = 1.0
    falls: list[float] = []
    for taken in range(steps):
        if stop(residual, falls):
            return x, taken
        checkpoint()
        z = precondition(residual)
        previous = energy
        energy = float(residual @ z)
        direction *= energy / previous
        direction += z
        product = multiply(direction)
        curvature = float(direction @ product)
        if not (curvature > 0 and energy > 0):
            return x, taken + 1
        x += energy / curvature * direction
        residual -= energy / curvature * product
        falls.append(energy * energy / curvature)
    return x, steps


def minres(multiply: Map, precondition: Map, b: Vector, allowed: float, steps: int) -> tuple[Vector, int]:
    """MINRES from zero, until the residual is `allowed` in the norm of the (definite) preconditioner."""
    x, v_before, d, d_before = np.zeros((4, b.size))
    v = b
    z = precondition(b)
    beta = residual = sqrt(max(float(v @ z), 0.0))
    allowed = max(allowed, 1e-15 * residual)
    c = 1.0  # the last two rotations
    s = 0.0
    c_before = 1.0
    s_before = 0.0
    for taken in range(steps):
        if not abs(residual) > allowed:
            return x, taken
        checkpoint()
        v = v / beta
        z = z / beta
        v_next = multiply(z) - beta * v_before
        alpha = float(z @ v_next)
        v_next -= alpha * v
        z_next = precondition(v_next)
        beta_next = sqrt(max(float(v_next @ z_next), 0.0))
        # The Lanczos column (β, α, β_next), rotated to (far, near, pivot)
        far = s_before * beta
        near = c * c_before * beta + s * alpha
        unrotated = c * alpha - s * c_before * beta
        if not (pivot := hypot(unrotated, beta_next)) > 0:
            return x, taken + 1
        c_before = c
        s_before = s
        c = unrotated / pivot
        s = beta_next / pivot
        d_before, d = d, (z - near * d - far * d_before) / pivot
        x += c * residual * d
        residual *= -s
        v_before = v
        v = v_next
        z = z_next
        beta = beta_next
    return x, steps


def sqmr(multiply: Map, precondition: Map, b: Vector, allowed: Vector, steps: int) -> tuple[Vector, int]:
    """CG's recurrences for an indefinite matrix and preconditioner, smoothed so the residual never grows.

    This is Freund and Nachtigal's symmetric QMR. It stops once each residual is within its `allowed`.
    """
    (x, best, direction), residual, least, energy = np.zeros((3, b.size)), b.copy(), b / allowed, 1.0
    for taken in range(steps):
        if norm(least) <= 1:
            return best, taken
        checkpoint()
        z = precondition(residual)
        previous = energy
        energy = float(residual @ z)
        direction = z + energy / previous * direction
        product = multiply(direction)
        curvature = float(direction @ product)
        if not (energy and curvature and isfinite(energy / curvature)):
            return best, taken + 1
        x += energy / curvature * direction
        residual -= energy / curvature * product
        change = residual / allowed - least
        share = -float(least @ change) / max(float(change @ change), 1e-300)
        best += share * (x - best)
        least += share * change
    return best, steps


def lsqr(
    multiply: Map, adjoint: Map, precondition: Map, b: Vector, atol: float, btol: float, steps: int
) -> tuple[Vector, int]:
    """Paige and Saunders's LSQR for Jx = b, where `precondition` is near (JᵀJ)⁻¹ and needs no square root."""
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
