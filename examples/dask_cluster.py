"""One wide LP whose matrix stays on Dask's workers, and many small ones mapped over workers or processes."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import ipm_plugin as ipm


def cheapest_blend():
    """Mix 20,000 ingredients to one unit of each of 20 nutrients."""
    contents = da.random.default_rng(0).random((20, 20_000), chunks=(20, 10_000))
    prices = contents.sum(axis=0).compute()  # so that every blend costs 20, before the discounts
    prices *= 1 - 0.1 * (np.arange(20_000) % 10 == 0)
    return ipm.solve(ipm.Problem(q=prices, A=contents, l=1, u=1, lb=0), tol=1e-6)


def scenario(demand):
    """Two generators share a demand. One thread each, since the scenarios fill the cores."""
    problem = ipm.Problem(q=[20, 30], P=np.diag([0.1, 0.2]), A=[[1, 1]], l=demand, u=demand, lb=0, ub=100)
    return round(ipm.solve(problem, threads=1).objective)


if __name__ == "__main__":
    demands = [60, 110, 150]
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        blend = cheapest_blend()
        print(f"blend: {blend.status}, cost {blend.objective:.3f}")
        print("scenarios on Dask:", client.gather(client.map(scenario, demands)))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        print("scenarios in a pool:", list(pool.map(scenario, demands)))
