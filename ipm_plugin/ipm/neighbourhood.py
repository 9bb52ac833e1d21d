"""Kojima, Megiddo and Mizuno's neighbourhood, which keeps inexact steps from outrunning feasibility."""

from .variables import Direction, Iterate

GAMMA = 1e-8
DECREASE = 0.05  # of the step length: the share by which μ must fall
FEASIBLE = 1e-8


def guarded_steps(it: Iterate, d: Direction, primal: float, dual: float) -> tuple[float, float]:
    """The trial steps if they stay in the neighbourhood; else the longest common step found that does."""
    common = min(primal, dual)
    for steps in ((primal, dual), *((common * 0.8**k,) * 2 for k in range(6))):
        if stays_inside(it, d, *steps):
            return steps
    return primal, dual  # μ has to rise on the way to a ray, and no shorter step would change that


def stays_inside(it: Iterate, d: Direction, primal: float, dual: float) -> bool:
    mu = it.mu_after(d, primal, dual)
    residual = max((1 - primal) * it.primal_norm, (1 - dual) * it.dual_norm)
    return (
        it.least_product_after(d, primal, dual) >= GAMMA * mu
        and (mu * it.sides >= GAMMA * residual or residual <= FEASIBLE)
        and mu <= (1 - DECREASE * min(primal, dual)) * it.mu
    )
