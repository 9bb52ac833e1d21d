# The outer loop: when the proximal centre moves, and how strongly the weights ρ and δ pull towards it.

from ..parameters.compiled cimport REGULARIZATION
from .variables cimport Measures


cdef struct Weight:
    # ρ or δ
    double value
    double fixed  # the user's value, or 0
    double last  # at which it stops following μ
    double cap  # falls while the weight holds a residual up
    double boost  # above 1 while the linear algebra needs help
    bint holds  # whether the proximal term is a large share of the residual


cdef struct Regularization:
    Weight rho, delta
    double accuracy  # asked of a subproblem before its centre moves
    int moves


cdef inline Regularization initial_regularization(double fixed, bint has_cones) noexcept nogil:
    """With cones that stay in K, ρ keeps its first value, since their blocks cost digits of their own."""
    cdef Weight delta = Weight(
        value=fixed if fixed else REGULARIZATION.first,
        fixed=fixed,
        last=REGULARIZATION.last,
        cap=REGULARIZATION.first,
        boost=1,
        holds=False,
    )
    cdef Weight rho = delta
    if has_cones:
        rho.last = REGULARIZATION.first
    return Regularization(rho=rho, delta=delta, accuracy=REGULARIZATION.first_accuracy, moves=0)


cdef inline void update_weight(Weight* weight, const Measures* at, double distance, double residual, double drift,
                               double effect, bint is_done) noexcept nogil:
    """The proximal term may hold up the largest residual, or small ones that move the objective more than sᵀw does."""
    cdef double least_effect = REGULARIZATION.holding_share * max(effect, at.complementarity)
    cdef bint holds_effect = min(weight.value * drift, effect) > least_effect
    weight.holds = not is_done and (weight.value * distance > REGULARIZATION.holding_share * residual or holds_effect)
    if weight.holds:
        weight.cap = max(min(weight.cap, weight.value) / REGULARIZATION.release, REGULARIZATION.least)
    weight.boost = max(weight.boost / 3.0, 1.0)  # a boost fades
    cdef double adaptive = min(max(REGULARIZATION.per_mu * at.mu, weight.last), weight.cap)
    weight.value = weight.fixed if weight.fixed else adaptive
    weight.value *= weight.boost


cdef inline bint update_regularization(
    Regularization* r, const Measures* at, bint primal_done, bint dual_done
) noexcept nogil:
    """Sets the weights for the next step, and returns whether the centre moves: Cipolla and Gondzio's test."""
    update_weight(&r.rho, at, at.x_distance, at.dual_norm, at.x_drift, -at.dual_effect, dual_done)
    update_weight(&r.delta, at, at.w_distance, at.primal_norm, at.w_drift, at.primal_effect, primal_done)
    cdef bint is_solved = at.natural < r.accuracy * min(1.0, max(at.x_distance, at.w_distance))
    if is_solved and r.moves < REGULARIZATION.tightenings:
        r.accuracy = r.accuracy * REGULARIZATION.tightening
        r.moves += 1
    return is_solved


cdef inline void increase_weight(Weight* weight, const Weight* other) noexcept nogil:
    if weight.value <= REGULARIZATION.most and (other.holds or not weight.holds):
        weight.boost = REGULARIZATION.boost * weight.boost
        weight.value = REGULARIZATION.boost * weight.value


cdef inline bint may_increase(const Regularization* r) noexcept nogil:
    return min(r.rho.value, r.delta.value) <= REGULARIZATION.most


cdef inline bint increase_regularization(Regularization* r) noexcept nogil:
    """After a poor solve, raises the weights: first only one that holds no residual up. False at their limit."""
    if not may_increase(r):
        return False
    increase_weight(&r.rho, &r.delta)
    increase_weight(&r.delta, &r.rho)
    r.rho.holds = False
    r.delta.holds = False
    return True
