"""Models made of blocks: capacities that scenarios share, and a store that runs through the hours."""

import numpy as np
import scipy.sparse as sp

import ipm_plugin as ipm


def scenario_fields(count=12, plants=5, markets=8, seed=0):
    """Buys capacity once, and then ships to random demands in each scenario. Also returns the variables' blocks."""
    rng = np.random.default_rng(seed)
    routes = plants * markets
    made = sp.kron(sp.eye_array(plants * count), np.ones((1, markets)))
    sold = sp.kron(sp.eye_array(count), sp.kron(np.ones((1, plants)), sp.eye_array(markets)))
    A = sp.block_array([[-sp.vstack([sp.eye_array(plants)] * count), made], [None, sold]])
    demand = rng.uniform(1, 3, markets * count)
    fields = {
        "q": np.r_[rng.uniform(1, 2, plants), rng.uniform(0.1, 3, routes * count) / count],
        "A": A,
        "l": np.r_[np.full(plants * count, -np.inf), demand],
        "u": np.r_[np.zeros(plants * count), demand],
        "lb": 0,
    }
    return fields, np.r_[np.full(plants, -1), np.repeat(np.arange(count), routes)]


def with_cones(fields, labels):
    """Limits the length of each scenario's shipments."""
    blocks = [sp.eye_array(labels.size, format="csr")[labels == k] for k in range(labels.max() + 1)]
    G = sp.vstack([part for block in blocks for part in (sp.csr_array((1, labels.size)), -block)])
    h = np.concatenate([np.r_[4.0, np.zeros(block.shape[0])] for block in blocks])
    return fields | {"G": G, "h": h, "cones": [ipm.SecondOrderCone(block.shape[0] + 1) for block in blocks]}


def store_problem(hours=400):
    """Buys, at a cost that rises with the amount, and stores. Only the level ties one hour to the next."""
    rng = np.random.default_rng(0)
    A = sp.hstack([sp.eye_array(hours), 0.99 * sp.eye_array(hours, k=-1) - sp.eye_array(hours)])
    demand = rng.uniform(1, 2, hours)
    P = sp.diags_array(np.r_[np.ones(hours), np.zeros(hours)])
    return ipm.Problem(q=np.r_[rng.uniform(1, 5, hours), np.zeros(hours)], P=P, A=A, l=demand, u=demand, lb=0, ub=6)


def expansion_problem(hours, seed=0):
    """Sizes six plants, whose output is limited by the weather of each hour. Load that is shed costs much."""
    rng = np.random.default_rng(seed)
    plants = 6
    weather = rng.beta(0.8, 1.5, (hours, plants))
    limits = sp.csr_array((-weather.ravel(), (np.arange(weather.size), np.tile(np.arange(plants), hours))))
    supply = sp.kron(sp.eye_array(hours), np.ones((1, plants)))
    A = sp.block_array([[limits, sp.eye_array(weather.size), None], [None, supply, sp.eye_array(hours)]])
    load = rng.lognormal(0, 0.5, hours)
    q = np.r_[hours * rng.uniform(1, 3, plants), np.tile(rng.uniform(0, 5, plants), hours), np.full(hours, 1e3)]
    return ipm.Problem(q, A=A, l=np.r_[np.full(weather.size, -np.inf), load], u=np.r_[0 * weather.ravel(), load], lb=0)
