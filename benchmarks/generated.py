"""Large problems that are made from a seed."""

import numpy as np
import scipy.sparse as sp
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import ipm_plugin as ipm


def incidence(rng, nodes, arcs):
    """A ring, and further arcs at random."""
    tails = np.r_[np.arange(nodes), rng.integers(nodes, size=arcs - nodes)]
    heads = (tails + np.r_[np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes)]) % nodes
    return sp.csc_array((np.repeat([1.0, -1.0], arcs), (np.r_[heads, tails], np.tile(np.arange(arcs), 2))))


def network_flow(nodes=8000, arcs=60_000):
    rng = np.random.default_rng(0)
    A = incidence(rng, nodes, arcs)
    capacity = rng.uniform(1, 10, arcs)
    demand = A @ (capacity * rng.random(arcs) / 2)
    return ipm.Problem(rng.uniform(1, 100, arcs), A=A, l=demand, u=demand, lb=0, ub=capacity)


def obstacle(k=45):
    """A membrane in three dimensions, pressed against a bump."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k))
    bump = np.sin(np.linspace(0, np.pi, k)) ** 4
    floor = np.einsum("i,j,k", bump, bump, bump).ravel() - 0.2
    return ipm.Problem(np.full(k**3, 3 / k**2), sp.kronsum(sp.kronsum(line, line), line), lb=floor)


def stochastic_grid(buses, scenarios=8, hours=48):
    """Sizes a plant and a store at each bus. Each scenario has its own weather, flows and levels."""
    rng = np.random.default_rng(0)
    size = buses * hours
    one = sp.eye_array(size)
    flows = sp.kron(sp.eye_array(hours), incidence(rng, buses, 2 * buses))
    release = sp.kron(0.99 * np.roll(np.eye(hours), 1, 0) - np.eye(hours), sp.eye_array(buses))
    at_bus = sp.kron(np.ones((hours, 1)), sp.eye_array(buses))
    block = sp.block_array([[one, one, release, flows], [one, None, None, None], [None, None, one, None]])
    limits = [
        sp.vstack([sp.csr_array((size, 2 * buses)), -sp.block_diag([sp.diags_array(weather) @ at_bus, at_bus])])
        for weather in rng.beta(1, 2, (scenarios, size))
    ]
    loads = rng.uniform(0.5, 1.5, (scenarios, size))
    sides = [np.hstack([loads, np.full((scenarios, 2 * size), end)]).ravel() for end in (-np.inf, 0)]
    running = np.repeat([0.1, 30, 0, 0], [size, size, size, 2 * size]) / scenarios
    is_flow = np.r_[np.zeros(2 * buses, bool), np.tile(np.arange(5 * size) >= 3 * size, scenarios)]
    return ipm.Problem(
        np.r_[hours * rng.uniform(2, 4, buses), hours * rng.uniform(0.3, 0.6, buses), np.tile(running, scenarios)],
        A=sp.hstack([sp.vstack(limits), sp.block_diag([block] * scenarios)]),
        l=sides[0],
        u=sides[1],
        lb=np.where(is_flow, -0.3, 0),
        ub=np.where(is_flow, 0.3, np.inf),
    )


def dense_lp(m=2000, n=8000):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    basic = np.arange(n) < m
    x = rng.uniform(1, 2, n) * basic
    z = rng.uniform(1, 2, n) * ~basic
    return ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0)


def with_dense_columns(m):
    """A = [I E], where E has about four entries a row and two full columns. The optimal basis is near I."""
    rng, basic = np.random.default_rng(0), np.arange(2 * m) < m
    entries = rng.standard_normal(4 * m), (rng.integers(m, size=4 * m), rng.integers(m - 2, size=4 * m))
    A = sp.hstack([sp.eye(m), sp.csc_array(entries, (m, m - 2)), rng.standard_normal((m, 2))], "csc")
    swapped = rng.permutation(m - 2)[: m // 4]  # these columns of E replace the slack of their own row
    A = A + sp.csc_array((np.full(swapped.size, 6.0), (swapped, m + swapped)), A.shape)
    basic[swapped], basic[m + swapped] = False, True
    x, z = rng.uniform(1, 2, 2 * m) * basic, rng.uniform(1, 2, 2 * m) * ~basic
    return ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0)


def dense_basis_pursuit(m, n):
    rng = np.random.default_rng(0)
    half = rng.standard_normal((m, n // 2))
    b = half @ (rng.standard_normal(n // 2) * (np.arange(n // 2) < m // 10))
    return ipm.Problem(np.ones(n), A=np.c_[half, -half], l=b, u=b, lb=0)


def basis_pursuit(n=65_536, m=16_384, nonzeros=512):
    """min ‖x‖₁ subject to m cosine coefficients of x, with x = x⁺ − x⁻."""
    rng = np.random.default_rng(0)
    kept, signal = rng.choice(n, m, replace=False), np.zeros(n)
    signal[rng.choice(n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)

    def adjoint(y):
        spectrum = np.zeros(n)
        spectrum[kept] = y
        v = fft.idct(spectrum, norm="ortho")
        return np.r_[v, -v]

    A = LinearOperator((m, 2 * n), lambda x: fft.dct(x[:n] - x[n:], norm="ortho")[kept], adjoint, dtype=float)
    b = fft.dct(signal, norm="ortho")[kept]
    return ipm.Problem(q=np.ones(2 * n), A=A, l=b, u=b, lb=0)
