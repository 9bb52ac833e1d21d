"""Each cone's operations against its definition, in every vector width."""

import numpy as np
import pytest
import scipy.sparse as sp
from vector_widths import each_width, kernels

import ipm_plugin as ipm
from ipm_plugin.cones.scaled import ScaledCones
from ipm_plugin.data import inputs
from ipm_plugin.data.cone_list import ConeList


class SecondOrder:
    def __init__(self, size):
        self.cone = ipm.SecondOrderCone(size)

    def listed(self, count):
        return ConeList((self.cone,) * count)

    def draw(self, rng, depth, is_dual):
        tail = rng.normal(size=self.cone.size - 1)
        return np.r_[np.linalg.norm(tail) * (1 + depth), tail]

    def holds(self, v, is_dual):
        return v[0] > np.linalg.norm(v[1:])

    def barrier(self, w):
        return -np.log(w[0] ** 2 - w[1:] @ w[1:]) / 2


class Rotated(SecondOrder):
    def listed(self, count):
        block = np.eye(self.cone.size)
        block[:2, :2] = [[1, 1], [1, -1]]
        G = sp.block_diag([block] * count, "csc")
        G.eliminate_zeros()
        return super().listed(count).turned(inputs.matrix("G", G, G.shape[1]))[0]

    def draw(self, rng, depth, is_dual):
        first, tail = rng.lognormal(), rng.normal(size=self.cone.size - 2)
        return np.r_[first, tail @ tail / (2 * first) * (1 + depth), tail]

    def holds(self, v, is_dual):
        return v[0] > 0 and 2 * v[0] * v[1] > v[2:] @ v[2:]

    def barrier(self, w):
        return -np.log(2 * w[0] * w[1] - w[2:] @ w[2:]) / 2


class Exponential(SecondOrder):
    def __init__(self):
        self.cone = ipm.ExponentialCone()

    def draw(self, rng, depth, is_dual):
        x, y = rng.normal(), rng.uniform(0.5, 2)
        z = y * np.exp(x / y) * (1 + depth)
        return np.array([-y, -y - x, z] if is_dual else [x, y, z])

    def holds(self, v, is_dual):
        x, y, z = (v[0] - v[1], -v[0], v[2]) if is_dual else v
        return y > 0 and z > 0 and x < y * np.log(z / y)

    def barrier(self, w):
        return -np.log(w[1] - w[0] - w[0] * np.log(-w[2] / w[0])) - np.log(-w[0] * w[2])


class Power(SecondOrder):
    def __init__(self, alpha):
        self.cone = ipm.PowerCone(alpha)
        self.exponents = np.array([alpha, 1 - alpha])

    def mean(self, bases, is_dual):
        return np.prod((bases / self.exponents if is_dual else bases) ** self.exponents)

    def draw(self, rng, depth, is_dual):
        bases = rng.uniform(0.5, 2, 2)
        return np.r_[bases, rng.choice([-1, 1]) * self.mean(bases, is_dual) / (1 + depth)]

    def holds(self, v, is_dual):
        return min(v[:2]) > 0 and abs(v[2]) < self.mean(v[:2], is_dual)

    def barrier(self, w):
        return -np.log(self.mean(w[:2], True) ** 2 - w[2] ** 2) - self.exponents[::-1] @ np.log(w[:2])


NONSYMMETRIC = {"exponential": Exponential(), "power 0.1": Power(0.1), "power 0.5": Power(0.5), "power 0.8": Power(0.8)}
KINDS = NONSYMMETRIC | {
    f"{kind.__name__} {size}": kind(size) for kind in (SecondOrder, Rotated) for size in (3, 4, 5, 12, 13, 40)
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
COUNT = 11  # a full vector of cones, and part of another


def drawn(kind, depth, count=COUNT, seed=0):
    rng = np.random.default_rng(seed)
    s, w = (np.concatenate([kind.draw(rng, depth, is_dual) for _ in range(count)]) for is_dual in (False, True))
    return rng, s, w, ScaledCones(kind.listed(count), s, w)


def scaling_matrix(cones, size):
    ds, dw = np.transpose([cones.recover(np.zeros(size), unit) for unit in np.eye(size)], (1, 2, 0))
    return -ds @ np.linalg.inv(dw)


def gradient(f, w):
    """By a complex step, which is exact to rounding."""
    return np.array([f(w + 1e-30j * unit).imag * 1e30 for unit in np.eye(w.size)])


def hessian(f, w, h=1e-5):
    return np.array([gradient(f, w + step) - gradient(f, w - step) for step in h * np.eye(w.size)]) / (2 * h)


@each_width
@each_kind
@pytest.mark.parametrize("depth", [1, 1e-3])
def test_the_scaling_is_positive_definite_and_takes_w_to_s(kind, depth, width):
    with kernels(width):
        _, s, w, cones = drawn(kind, depth)
        H = scaling_matrix(cones, s.size)
    np.testing.assert_allclose(H @ w, s, atol=1e-8)
    np.testing.assert_allclose(H, H.T, atol=1e-10 * np.abs(H).max())
    assert np.linalg.eigvalsh(H).min() > 0


@each_width
@each_kind
def test_the_corrector_aims_at_the_gradient_of_the_barrier(kind, width):
    with kernels(width):
        _, s, w, cones = drawn(kind, 0.3)
        c = cones.corrector(0.7, 0 * s, 0 * w)
    shadow = np.concatenate([-gradient(kind.barrier, own) for own in np.split(w, COUNT)])
    np.testing.assert_allclose(c, 0.7 * shadow - s, rtol=1e-10, atol=1e-12)


@each_width
@each_kind
def test_on_the_central_path_the_scaling_is_the_barriers_hessian(kind, width):
    w = kind.draw(np.random.default_rng(1), 0.5, True)
    with kernels(width):
        H = scaling_matrix(ScaledCones(kind.listed(1), -0.2 * gradient(kind.barrier, w), w), w.size)
    np.testing.assert_allclose(H, 0.2 * hessian(kind.barrier, w), atol=1e-7 * np.abs(H).max())


@each_width
@each_kind
def test_the_corrector_holds_the_third_derivative(kind, width):
    """On the central path, where the correctors of both families agree."""
    rng = np.random.default_rng(2)
    w = kind.draw(rng, 0.5, True)
    s = -gradient(kind.barrier, w)
    ds, dw = rng.normal(size=(2, w.size))
    with kernels(width):
        c = ScaledCones(kind.listed(1), s, w).corrector(1, ds, dw)
    change = (hessian(kind.barrier, w + 1e-4 * dw) - hessian(kind.barrier, w - 1e-4 * dw)) / 2e-4
    third = change @ np.linalg.solve(hessian(kind.barrier, w), ds)
    np.testing.assert_allclose(c, third / 2, atol=1e-4 * np.abs(third).max())


@each_width
@pytest.mark.parametrize("kind", NONSYMMETRIC.values(), ids=NONSYMMETRIC)
def test_the_scaling_takes_one_shadow_to_the_other(kind, width):
    rng = np.random.default_rng(3)
    w, w_shadow = kind.draw(rng, 0.5, True), kind.draw(rng, 0.01, True)
    with kernels(width):
        H = scaling_matrix(ScaledCones(kind.listed(1), -gradient(kind.barrier, w_shadow), w), 3)
    np.testing.assert_allclose(H @ w_shadow, -gradient(kind.barrier, w), rtol=1e-7)


@each_width
@each_kind
@pytest.mark.parametrize("depth", [0.1, 1e-7])
@pytest.mark.parametrize("seed", range(3))
def test_the_step_ends_at_the_first_boundary(kind, depth, seed, width):
    with kernels(width):
        rng, s, w, cones = drawn(kind, depth, seed=seed)
        changes = 10 * rng.normal(size=(2, s.size))
        inverses = cones.inverse_steps(*changes)
    for is_dual, (v, change, inverse) in enumerate(zip((s, w), changes, inverses, strict=True)):
        short, long = (np.split(v + share / inverse * change, COUNT) for share in (0.9999, 1.01))
        assert all(kind.holds(own, is_dual) for own in short)
        assert not all(kind.holds(own, is_dual) for own in long)
