"""The constants of the heuristics, by stage. They change the path to an answer, but not the test that it meets.

Sizes refer to the scaled problem, in which coefficients, a typical x and a typical cost are near 1. Bits are
binary orders of magnitude.
"""


class SCALING:
    """Equilibration, and the units of x and of the objective."""

    sample = 40  # entries of a long row or column that the fit of logarithms looks at
    side_weight = 0.01  # of a side or a cost in that fit; an entry of A has 1
    conic_side_weight = 1.0  # of a row's side with cones, whose own freedoms the entries of A do not settle
    doubtful_weight = 1e-7  # of a side or a cost that was probably not meant
    faint_weight = 1e-4  # at first, of a coefficient under 1e-10 of the largest in its row or its column
    outlier_bits = 10  # from the fit, at which a coefficient starts to lose weight
    reweightings: int = 4  # rounds of lowering the weights of outliers
    fit_bits = 0.3  # CG stops once no factor wants to move further
    tied_bits = 0.03  # the same with cones, whose units hang together through chains of rows
    no_limit = 1e10  # without cones, a side this large, in the user's units, is probably not meant to be reached
    tiny_side = 1e-12  # and one this small may be noise
    tiny_cost = 1e-7  # and so may such a cost
    side_gap = 20  # empty bits that part two clusters of sides
    typical_bits = 18  # above a cluster's lowest tenth, magnitudes do not count towards its typical size
    remote = 2.0**30  # a side this far from zero is left out until x comes near it


class PRESOLVE:
    """The reductions of the problem."""

    touch = 1e-12  # the relative distance at which two activities are the same
    cancellation = 1e-14  # a difference under this share of its terms is zero
    rounding = 4e-15  # a restored variable within this share of its terms from a bound is on it
    pivot = 1e-2  # the least size of a pivot, beside its row's largest entry
    least_filling = 3000  # entries of A, from which parallel columns and substitutions that add entries pay
    filling_pivot = 0.1  # the least pivot of those
    longest = 30  # and the longest row or column that they look at
    longest_epigraph = 3  # the longest column of an epigraph variable that is solved for
    longest_stop = 8  # and the longest inequality that it is solved from
    fill = 4  # the entries that one may add, beyond those that it removes
    least_divisor = 1e-4  # and the least size of any entry that is divided by
    large_cost = 1e3  # a larger cost is not spread over other variables, whose own it would drown
    far_bound = 1e6  # no variable is moved to a farther bound


class ORDERING:
    """The choice of an elimination order. Costs are counted work, in about nanoseconds."""

    dense_column = 40  # a longer column may stay out of the normal equations
    short_column = 8  # a column up to this length is eliminated first in the augmented system too
    products_per_entry = 100  # the most that forming the normal equations may take, for each entry of A
    edge_cost = 60  # of a minimum degree ordering with its analysis
    node_cost = 150
    small_cliques = 0.04  # if long columns add under this share of the factor, the augmented system is not ordered
    augmented_gain = 0.2  # the share of the work that ordering the augmented system is expected to save
    augmented_share = 0.8  # it must cost less than this share, because eliminating x first is more stable
    dissection_edge_cost = 250  # of an edge of the whole graph
    dissection_node_cost = 1500  # and of a node that it gets
    least_split = 5e4  # edges, from which a graph is searched for blocks, and threads share those out


class LU:
    """The sparse LU factor of a basis."""

    threshold = 0.1  # a pivot is at least this share of the largest entry left in its column
    searched = 4  # rows and columns in which Markowitz's rule looks for one
    dependent = 1e-13  # a column that elimination shrinks by this factor depends on the others
    cancelled = 1e-14  # an entry that one subtraction shrinks by this factor is zero
    dense = 0.2  # a submatrix that is fuller than this is eliminated as a dense block


class START:
    """The starting point."""

    rho = 1e-4  # keeps free variables near zero
    delta = 1e-7
    far_side = 30  # sides beyond this many units are weighted down
    overshoot = 1.2  # times the most negative slack or multiplier is added to all of them (Mehrotra)
    balance = 0.5  # times their weighted mean is added then
    least_shift = 1e-2  # or the mean size of x for slacks, and of the gradient for multipliers
    remote_size = 1e3  # a side with a larger expected slack starts feasible


class STEP:
    """The predictor, the correctors and the step lengths."""

    most_centering = 0.1  # the limit of Mehrotra's σ where centrality correctors follow, since they do that work better
    short_centering = 0.5  # added to that limit as the last step's length falls from `crawl` to 0
    second_order_trust = 10  # the second-order term counts in full once the predictor's step times this is 1
    correctors_per_cost = 0.5  # there are 1 + log₂(1 + this · factor / solve) centrality correctors
    most_correctors = 6
    long_enough = 0.85  # a longer step needs none
    stretch = 1.45  # each aims at a step this many times as long
    increment = 0.3  # and longer by this
    least_gain = 0.05  # after which another is tried
    least_product = 0.55  # times the target: they pull the products s·w up to this
    most_product = 4  # and down to this
    heaviest = 2.2  # the largest weight that one may get
    weight_cost = 0.07  # the share by which a weight must lengthen the step, for each unit of its distance from 1
    most_gain = 4  # of a step's length from one corrector; weights that give more count as equal
    blocking_share = 0.035  # Mehrotra's step rule: the blocking pair keeps s·w ≥ blocking_share · μ
    caution = 0.2  # a step of length α is then shortened by the share caution · (1 − α)
    least_fraction = 0.9  # of the way to the boundary
    most_fraction = 1 - 1e-6
    cone_fraction = 0.99  # of the way to a curved cone's boundary
    explosion = 1e6  # a step so many times as long as the iterate ends a run on cones
    lagging = 2  # a QP takes equal steps while its dual residual is this far behind μ
    common_step = 0.6  # if both are longer than this
    nearly_full = 0.99  # and always, if both are longer than this
    crawl = 0.35  # two steps in a row that are shorter than this show that the start was too small
    crawl_error = 1e-4  # if a residual that holds them back has an error above this
    crawl_lift = 100  # slacks or multipliers then grow by this many times their Newton step, once in a run
    residual_share = 0.05  # of the present residual, what a solve may leave
    predictor_looseness = 10  # the predictor may leave this many times more
    exact_predictor_looseness = 300  # with an exact factor, whose errors stay in a few entries
    rounding = 1e-14  # of the iterate's size, the least residual worth asking for
    poor = 20  # a solve this many times over its tolerance would undo the step's progress


class MATRICES:
    """Semidefinite cones."""

    passes: int = 10  # of balancing the rows and columns
    edge = 0.3  # the weight of a cost or a side in that, beside a row or a column
    shift = 4e-15  # the share by which the diagonal of a dense block is raised, to cover its rounding
    easy_steps = 2  # of GMRES in a solve, beyond which the blocks become Gram matrices
    gram_cost = 10  # times the rest of a cone's work, which that may cost
    largest_gram = 3e7  # and the doubles that it may take
    enough = 0.2  # of the gap that `tol` allows: no step aims at a smaller sᵀw
    promising = 1e-2  # the error at which a ray is cleaned; beside a diagonal entry it is the root of that entry
    start = 10  # times Mehrotra's shifts, since a start that is too small costs far more iterations than a large one
    ritz_margin = 2e-3  # by which a step is shorter than Lanczos's estimate
    always_lmi = 16  # entries, up to which a cone takes the LMI form
    blas_threads = 5e5  # doubles of a cone's scaling, in the mean, from which BLAS's threads pay


class CHORDAL:
    """The decomposition of a semidefinite cone. Work is that of an iteration, in about nanoseconds."""

    least_order = 40
    least_spare = 0.7  # the share of the entries that must be free, or zero
    least_gain = 2  # in counted work, since the cliques take more iterations
    cone_work = 5e3  # of any cone
    square_work = 200  # times its order squared
    cube_work = 1.5  # and cubed
    block_work = 8  # times the square of a clique's entries
    factor_work = 0.015  # and their cube


class OUTLIERS:
    """Dual steps of a large LP that go past the multipliers that block them."""

    least_sides = 2e4  # with fewer, the ratio test is not much shorter than a quantile
    share = 0.1  # of the multipliers may block a step
    kept = 0.3  # a multiplier that would keep less than this share of itself is centred


class SAFEGUARD:
    """The neighbourhood that inexact steps must stay in."""

    gamma = 1e-8  # each s·w is at least gamma · μ, and sᵀw at least gamma times the residual
    centrality = 0.01  # the least product in a nonsymmetric cone, as a share of μ, also with exact steps
    trials: int = 6  # of shorter steps
    shortening = 0.8  # in each


class REGULARIZATION:
    """The proximal weights ρ and δ, and the moves of the proximal centre."""

    first = 1e-8  # the weights follow per_mu · μ from `first` down to `last`
    last = 1e-11
    per_mu = 1e-6
    holding_share = 0.3  # a proximal term that is this share of a residual holds it up
    release = 10  # and then its weight falls by this factor
    least = 1e-24
    boost = 30  # after a poor solve the weights rise by this factor
    most = 1e-6
    free_damping = 1e-3  # a free variable gets this times μ / (1 + x²) on the diagonal, as a wide box would give it
    free_share = 1e-2  # and this share of ρ, so that a drift leaves its residual on the bounded variables
    first_accuracy = 1e4  # the centre moves once the subproblem's natural residual is under this
    tightening = 0.7  # which shrinks by this factor at each move (Cipolla and Gondzio)
    tightenings = 20  # but only so often, or late subproblems would be solved beyond rounding


class REFINEMENT:
    """Iterative refinement of each solve."""

    corrections: int = 3
    gmres_steps: int = 6  # in each, after a fresh factorization
    fall = 0.3  # a correction must lower the residual by this factor, or refinement ends
    stagnation = 0.9  # GMRES ends when two steps keep this share of the residual
    margin = 0.7  # of the tolerance, at which a Krylov method stops
    polish_rounds: int = 2  # factorizations that polishing may take unasked
    held = 1e30  # the diagonal entry that holds an active variable still, or frees an inactive row


class TERMINATION:
    """When to verify an answer, and when to give up."""

    allowance = 10  # scaled residuals may be this many times `tol`
    terms = 1e-2  # the weight of a residual's own terms in its allowance
    endgame = 100  # times `tol`: an error under this is near the end
    least_objective = 1e-4
    done_share = 1e-2  # a residual this far ahead of `tol` and of μ needs no lowering
    progress = 0.5  # a measure has made progress when it falls to this share of its least value
    patience: int = 25  # iterations without progress before a stall
    late_patience = 8  # and near the end
    pivoting = 1e-5  # under this error, its first poor solve pauses the run for a try of crossover


class RAYS:
    """The search for rays."""

    stuck = 0.5  # a residual that keeps this share in an iteration
    drive = 0.3  # and whose effect on the objective is this share of sᵀw, starts a search
    noise = 1e-11  # entries under this share of a candidate's largest are dropped
    promising = 1e-5  # a candidate with this error in norm is cleaned
    retry_fall = 30  # after a failure, the error must fall by this factor


class CLEANING:
    """Moving a ray onto what a certificate demands."""

    rounds: int = 8
    shift = 1e-13  # keeps the factor of dependent rows definite


class POLISH:
    """Solving on the active set."""

    early = 1e-5  # the error from which a cold run on a QP tries it, if that is above `tol`
    early_with_cones = 1e-4  # the same with cones, where the last iterations are the slowest
    retry_fall = 1e-2  # after a failure, the error must fall by this factor
    weight = 1e-7  # of the proximal steps; a smaller one gives zero pivots where active rows are dependent
    steps: int = 4  # with one factor
    fall = 0.3  # they go on while the residual falls by this factor
    rounding = 4e-15  # and is above this
    least_fault = 1e-14  # a smaller violation or wrong multiplier does not change the guess
    worth_verifying = 1e3  # times `tol`: the largest fault of a point that is verified
    narrow = 1e-8  # a constraint whose sides are closer is on the side that its multiplier points to
    dust = 1e-12  # a smaller variable of a polished point is zero
    insisting_rounds: int = 12  # with polish=True
    insisting_steps: int = 12


class SIMPLEX:
    """Crossover, and the simplex pivots that follow it."""

    tolerance = 1e-9  # of a variable's unit: the violation, or the wrong sign of a multiplier, that a vertex may have
    tightening = 1e-3  # of both, each time that a vertex fails the test on the original data
    snap = 1e-6  # a value within this share of the tolerance from its side is on it
    independent = 1e-3  # the least pivot in the first basis, beside its column's largest entry
    push_pivot = 1e-7  # the least pivot of a push
    last_pivot = 1e-14  # of a simplex iteration, if the ray that a larger one leaves is no proof
    put_off = 10  # times in a row that a poor pivot is put off
    shift = 0.003  # of the tolerance: the least step, which a shifted cost or side allows against cycling
    rounds: int = 12  # of removing the shifts and iterating again
    flips: int = 30  # groups of boxed variables that one dual ratio test may pass
    refinements: int = 3  # of the values and multipliers of a basis
    warm_share = 1.5  # of the last interior solve's work, which pivots from the last basis may take
    unasked_share = 0.5  # of that work, which a crossover that a modelling layer adds may take
    negligible_work = 3e8  # and this much in any case, which is a fraction of a second
    guessed_work = 2e3  # for each nonzero, row and column; it stands in for that solve, before there is one
    longest_pause = 8  # solves that go without the last basis, after it has failed again and again


class WARM:
    """Warm starts."""

    largest_residual = 20  # an old solution with a larger residual is no help
    rounds: int = 8  # of correcting a QP's active set
    steps: int = 6  # on each
    longest_pause = 8  # solves that go without the old active set, after it has failed again and again
    lift = 0.2  # of the old solution's residual: how far slacks and multipliers are lifted off zero


class RECOVERY:
    """What follows a stall."""

    nearby = 1e-6  # a stall with a smaller error has an optimum nearby
    vanishing = 1e-5  # in its unit: a larger variable that falls may only be moving among tied optima
    fairly_near = 1e-3
    tilt = 1e-7  # of the unit of cost: the pull of each variable towards its bound


class SENSITIVITY:
    """Ranges, prices and derivatives."""

    zero = 1e-9  # a smaller relative slack, multiplier or residual is zero
    slack = 1e-4  # and a side with a larger slack is not touched, whatever its multiplier
    same = 1e-6  # two optima with a smaller relative difference are one
    pivot = 1e-11  # a smaller entry of a row or column of the tableau is zero
    dependent = 1e-11  # a row that elimination shrinks by this factor depends on the others
    accuracy = 1e-12  # the refinement of a solve on the active set ends at this relative residual
    stuck = 0.99  # or when it keeps this share
    null = 1e-5  # what is then left of a random vector lies in the null space, if it is above this


class REUSE:
    """The `reuse` back end. All are the paper's."""

    gmres_steps = 100
    pcg_steps = 200
    stale_share = 0.51  # a factor is renewed once a solve has used this share of its steps


class LADDER:
    """The lower rungs of the ladder of preconditioners."""

    gate = 300  # `auto` starts on the lowest rung if a factorization costs more than this many steps of CG
    patience = 0.6  # the share of a full factor's cost at which an iteration gives way to it
    first_share = 0.5  # of the rows: the columns that the first factor keeps
    growth = 1.25  # of those columns
    least_steps = 150  # that an iteration may take before it climbs in mid-course
    most_steps = 2000  # in an iteration, after which the highest rung that fits has failed


class MIXED:
    """The float32 rung, with which the `mixed` back end starts."""

    shift = 15  # times float32's machine epsilon, added to the unit diagonal; ten times more after a bad pivot
    largest_shift = 1e-5
    pivot_floor = 1e-4  # a smaller pivot of an indefinite matrix would wipe out float32's digits
    saving = 0.25  # of a factorization's cost, which extra Krylov steps may use up
    least_steps = 20  # that are always allowed


class KRYLOV:
    """The `krylov` back end."""

    steps = 1000  # in one run
    minres_margin = 1e-2  # takes the least eigenvalue of the preconditioned matrix to be its square


class MATRIX_FREE:
    """The `matrix_free` back end. The first four are the paper's."""

    rank = 20  # to start with, for LPs and separable QPs
    steps = 20
    coupled_rank = 50  # and for other QPs
    coupled_steps = 100
    most_steps = 20_000


class STABLE:
    """The stable linearization."""

    delta = 1e-14  # these two keep J regular where there is no interior
    rho = 1e-20
    lsqr_steps = 10_000
    shift = 1e-12  # of the diagonal of each block of JᵀJ
