"""The constants of the heuristics, by stage. They change the path to an answer, but not the test that it meets.

Sizes refer to the scaled problem, in which coefficients, a typical x and a typical cost are near 1. Bits are
binary orders of magnitude.
"""


class SCALING:
    """Equilibration, and the units of x and of the objective."""

    sample = 40  # entries of a long row or column that the fit of logarithms looks at
    largest_entry = 16  # a column is shrunk if an entry that the sample missed ends up above this
    side_weight = 0.01  # of a side or a cost in that fit; an entry of A has 1
    conic_side_weight = 1.0  # of a row's side with cones, whose own freedoms the entries of A do not settle
    curvature_weight = 1  # of a diagonal entry of P, for each entry in its column of A
    doubtful_weight = 1e-7  # of a side or a cost that was probably not meant
    faint = 1e-10  # a coefficient under this share of the largest in its row or its column
    faint_weight = 1e-4  # starts with this weight
    outlier_bits = 10  # from the fit, at which a coefficient starts to lose weight
    least_trust = 1e-3  # the share of its weight that an outlying side or cost keeps
    reweightings: int = 4  # rounds of lowering the weights of outliers
    fit_steps: int = 60  # of CG in each round
    fit_bits = 0.3  # CG stops once no factor wants to move further
    tied_bits = 0.03  # the same with cones, whose units hang together through chains of rows
    stray_size = 1e-8  # a line whose entries are all under this
    stray_bits = 36  # and whose factor is this far above the usual one holds only noise
    carried = 0.25  # the share of lines that may come or go before a new fit
    no_limit = 1e10  # without cones, a side this large, in the user's units, is probably not meant to be reached
    tiny_side = 1e-12  # and one this small may be noise
    tiny_cost = 1e-7  # and so may such a cost
    doubtful_bits = 32  # those are dropped when this far under the median
    side_gap = 20  # empty bits that part two clusters of sides
    typical_bits = 18  # above a cluster's lowest tenth, magnitudes do not count towards its typical size
    remote = 2.0**30  # a side this far from zero is left out until x comes near it
    least_x_limit = 1e6  # x may grow at least this large before the next unit is taken


class PRESOLVE:
    """The reductions of the problem."""

    least_entries = 300  # a smaller problem is solved sooner without presolve
    dense = 0.3  # and the rules find nothing in a matrix that is fuller than this
    passes = 30  # over the matrix, after which presolve stops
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
    sweeps: int = 10  # of Sinkhorn's scaling, before free variables are paired with equations
    paired = 1e-4  # the least scaled entry of such a pair
    products_per_entry = 100  # the most that forming the normal equations may take, for each entry of A
    edge_cost = 60  # of a minimum degree ordering with its analysis
    node_cost = 150
    large_cliques = 3  # times the edges of K: if the normal equations have more, the augmented system is ordered first
    small_cliques = (
        0.04  # times the entries of the normal equations' factor: if long columns add fewer, it is not ordered
    )
    augmented_gain = 0.2  # the share of the work that ordering the augmented system is expected to save
    augmented_share = 0.8  # it must cost less than this share, because eliminating x first is more stable
    cheap_column = 6  # subtrees of columns up to this length keep their minimum degree order; METIS gets the rest
    dissection_start = 6e7  # the cost of its child process
    dissection_edge_cost = 250  # of an edge of the whole graph
    dissection_node_cost = 1500  # and of a node that it gets
    dissection_gain = 0.3  # the share of the work on fill that it is expected to save
    least_split = 5e4  # edges, from which a graph is searched for blocks, and threads share those out
    largest_block = 0.75  # of the nodes; with a larger one the graph is ordered whole


class LU:
    """The sparse LU factor of a basis."""

    threshold = 0.1  # a pivot is at least this share of the largest entry left in its column
    searched = 4  # rows and columns in which Markowitz's rule looks for one
    dependent = 1e-13  # a column that elimination shrinks by this factor depends on the others
    cancelled = 1e-14  # an entry that one subtraction shrinks by this factor is zero
    dense = 0.2  # a submatrix that is fuller than this is eliminated as a dense block
    least_dense = 64  # if it has this many rows and columns
    tiny = 1e-14  # a smaller entry of a row or column of the tableau is dropped
    most_updates = 2000  # between two factorizations


class START:
    """The starting point."""

    rho = 1e-4  # keeps free variables near zero
    delta = 1e-7
    accuracy = 1e-4  # of the two least-squares solves
    far_side = 30  # sides beyond this many units are weighted down
    overshoot = 1.2  # times the most negative slack or multiplier is added to all of them (Mehrotra)
    balance = 0.5  # times their weighted mean is added then
    least_shift = 1e-2  # or the mean size of x for slacks, and of the gradient for multipliers
    remote_size = 1e3  # a side with a larger expected slack starts feasible
    least_guessed_slack = 1e-3  # a guess of x says nothing of smaller slacks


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
    crawl = 0.35  # two steps in a row that are shorter than this
    crawl_effect = 0.3  # while a residual is worth this share of sᵀw
    crawl_error = 1e-4  # and its error is above this, show that the slacks or the multipliers started too small
    crawl_lift = 100  # each then grows by this many times its Newton step, once in a run
    residual_share = 0.05  # of the present residual, what a solve may leave
    predictor_looseness = 10  # the predictor may leave this many times more
    exact_predictor_looseness = 300  # with an exact factor, whose errors stay in a few entries
    rounding = 1e-14  # of the iterate's size, the least residual worth asking for
    poor = 20  # a solve this many times over its tolerance would undo the step's progress


class OUTLIERS:
    """Dual steps of a large LP that go past the multipliers that block them."""

    least_sides = 2e4  # with fewer, the ratio test is not much shorter than a quantile
    short_step = 0.7  # the primal or the dual step must be shorter than this
    least_gap = 1e-3  # relative; later Newton systems are too ill-conditioned to remove the residual that is left
    share = 0.1  # of the multipliers may block a step
    fraction = 0.9  # of that step is taken
    most_gain = 1.5  # times the primal step; with more, μ falls before the primal residual does
    kept = 0.3  # a multiplier that would keep less than this share of itself is centred


class SAFEGUARD:
    """The neighbourhood that inexact steps must stay in."""

    gamma = 1e-8  # each s·w is at least gamma · μ, and sᵀw at least gamma times the residual
    feasible = 1e-8  # unless the residual is under this
    decrease = 0.05  # μ falls by at least this share of the step length
    least_centering = 3e-4  # the least σ with Krylov solves, which cannot mend a residual once μ has left it far behind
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
    boost_decay = 3  # and fall back by this one in each iteration
    most = 1e-6
    free_damping = 1e-3  # a free variable gets this times μ / (1 + x²) on the diagonal, as a wide box would give it
    free_share = 1e-2  # and this share of ρ, so that a drift leaves its residual on the bounded variables
    least_fixed = 1e-10  # for regularization="fixed"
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
    missed = 2  # a rough factor that ends this many times over the tolerance is improved
    trusted = 1e-3  # a factor whose first solve is this far within its tolerance is not checked again
    estimate = 1e-5  # the relative residual of a solve whose caller refines
    polish_rounds: int = 2  # factorizations that polishing may take unasked
    held = 1e30  # the diagonal entry that holds an active variable still, or frees an inactive row


class TERMINATION:
    """When to verify an answer, and when to give up."""

    allowance = 10  # scaled residuals may be this many times `tol`
    terms = 1e-2  # the weight of a residual's own terms in its allowance
    endgame = 100  # times `tol`: an error under this is near the end
    offset_share = 1e-5  # of the objective, the least size that the gap is measured against
    least_objective = 1e-4
    done_share = 1e-2  # a residual this far ahead of `tol` and of μ needs no lowering
    progress = 0.5  # a measure has made progress when it falls to this share of its least value
    least_progress = 1e-25  # and is still above this
    patience: int = 25  # iterations without progress before a stall
    late_patience = 8  # and near the end
    pivoting = 1e-5  # under this error, its first poor solve pauses the run for a try of crossover
    sparse_factor = 30  # unless a factorization costs this many solves, since the basis would fill in too


class RAYS:
    """The search for rays."""

    stuck = 0.5  # a residual that keeps this share in an iteration
    drive = 0.3  # and whose effect on the objective is this share of sᵀw, starts a search
    noise = 1e-11  # entries under this share of a candidate's largest are dropped
    faint_terms = 1e-3  # the least size that a candidate's curvature is measured against
    promising = 1e-5  # a candidate with this error in norm is cleaned
    dropped = 1e-9  # first without the entries under this share of its largest
    retry_fall = 30  # after a failure, the error must fall by this factor
    always_tried = 1e-13  # or be under this
    hopeless = 1e-2  # after candidates with such an error
    longest_pause: int = 3  # up to this many iterations seek none


class CLEANING:
    """Moving a ray onto what a certificate demands."""

    rounds: int = 8
    tight = 1e-7  # a product under this share of its terms is held at zero
    apex = 1e-4  # a cone's slack under this share of its terms is zero
    collapsed = 1e-6  # an entry that a projection shrinks by this factor was noise
    shift = 1e-13  # keeps the factor of dependent rows definite
    factored_steps: int = 12  # of CG with a factor
    plain_steps: int = 2000  # and without one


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
    changes_fall = 0.5  # rounds go on while the changes of the guess fall by this factor
    few_changes = 3  # or are this few
    worth_verifying = 1e3  # times `tol`: the largest fault of a point that is verified
    narrow = 1e-8  # a line whose sides are closer is on the side that its multiplier points to
    dust = 1e-12  # a smaller variable of a polished point is zero
    largest_snap = 1e-9  # and an active row that holds one variable may move it this far
    clear_slack = 1e-4  # a row with this share of its terms as slack is not active
    repairs = 5  # of the multipliers after poor solves, in one run; each takes a factorization
    insisting_rounds: int = 12  # with polish=True
    insisting_steps: int = 12
    sharpenings: int = 5  # and further iterations, to improve the guess


class SIMPLEX:
    """Crossover, and the simplex pivots that follow it."""

    tolerance = 1e-9  # of a line's unit: the violation, or the wrong sign of a multiplier, that a vertex may have
    least_tolerance = 1e-13  # in the scaled problem, where a smaller one would be lost in rounding
    tightening = 1e-3  # of both, each time that a vertex fails the test on the original data
    tightenings = 2
    snap = 1e-6  # a value within this share of the tolerance from its side is on it
    independent = 1e-3  # the least pivot in the first basis, beside its column's largest entry
    push_pivot = 1e-7  # the least pivot of a push
    pivot = 1e-9  # and of a simplex iteration
    last_pivot = 1e-14  # unless the ray that it leaves is no proof
    disagreement = 1e-7  # between a pivot's values from its row and from its column, after which B is factored again
    superbasic_weight = 10  # a dual push prefers to bring in a line that would need a primal push
    reflection = 0.1  # the share of a wrong reduced cost that its shift leaves, with the right sign
    poor_pivot = 1e-6  # of the largest entry of its row or column: such a pivot is put off
    put_off = 10  # times in a row
    penalty = 100  # by multiplying its line's weight by this
    shift = 0.003  # of the tolerance: the least step, which a shifted cost or side allows against cycling
    shift_growth = 1.03  # in each degenerate iteration
    largest_shift = 1
    rounds: int = 12  # of removing the shifts and iterating again
    flips: int = 30  # groups of boxed lines that one dual ratio test may pass
    refinements: int = 3  # of the values and multipliers of a basis
    pivots_per_line = 10  # before the simplex method gives up
    false_rays = 40  # and rays that prove nothing
    warm_share = 1.5  # of the last interior solve's work, which pivots from the last basis may take
    unasked_share = 0.5  # of that work, which a crossover that a modelling layer adds may take
    negligible_work = 3e8  # and this much in any case, which is a fraction of a second
    guessed_work = 2e3  # for each nonzero and line; it stands in for that solve, before there is one
    longest_pause = 8  # solves that go without the last basis, after it has failed again and again


class WARM:
    """Warm starts."""

    largest_residual = 20  # an old solution with a larger residual is no help
    rounds: int = 8  # of correcting a QP's active set
    steps: int = 6  # on each
    longest_pause = 8  # solves that go without the old active set, after it has failed again and again
    lift = 0.2  # of the old solution's residual: how far slacks and multipliers are lifted off zero
    least_lift = 1e-6
    guess_lift = 1e-4  # the least slack at a guess of x alone
    guess_weight = 1  # the multipliers of its touched sides, over the dual residual
    finish_quadratic = 1e-3  # the error from which the new active set is worth a try
    finish_linear = 3e-5
    trial_steps = 5  # a run that has taken this many steps
    jammed_share = 0.5  # and still has this share of its residual has jammed
    still_far = 1e-4  # a run that has outlasted the last cold one is given up at a larger error
    cold_iterations: int = 30  # stands in for that run, before there is one


class RECOVERY:
    """What follows a stall."""

    float64_error = 1e-14  # no recovery can lower this
    nearby = 1e-6  # a stall with a smaller error has an optimum nearby
    vanishing = 1e-5  # in its unit: a larger variable that falls may only be moving among tied optima
    fairly_near = 1e-3
    ray_tol = 1e-13  # asked of the helper problems whose solutions are rays
    no_ray = 1e-9  # one with a smaller optimum has none
    early_share = 0.7  # of the interior iteration's work, which a crossover may take when the run could go on
    least_early = 3e7  # and the counted work that it may always take
    pivoting_share = 2  # of the interior iteration's work, which a first crossover after a stall may take
    least_pivoting = 5e8  # and the counted work that it may always take
    insisting = 30  # times that for a later one
    tilt = 1e-7  # of the unit of cost: the pull of each variable towards its bound
    tilted_tol = 1e-7
    tilted_patience: int = 60  # that run starts in small units, and must first grow to its answer


class SENSITIVITY:
    """Ranges, prices and derivatives."""

    zero = 1e-9  # a smaller relative slack, multiplier or residual is zero
    slack = 1e-4  # and a side with a larger slack is not touched, whatever its multiplier
    rounding = 1e-12  # of a row's terms: in an exact point, a smaller change of the row is noise
    needed = 1e-3  # a variable that causes this share of a larger change is needed by that row
    same = 1e-6  # two optima with a smaller relative difference are one
    pivot = 1e-11  # a smaller entry of a row or column of the tableau is zero
    dependent = 1e-11  # a row that elimination shrinks by this factor depends on the others
    refinements = 30  # of a solve on the active set
    accuracy = 1e-12  # they end at this relative residual
    stuck = 0.99  # or when it keeps this share
    null = 1e-5  # what is then left of a random vector lies in the null space, if it is above this


class REUSE:
    """The `reuse` back end. The first three are the paper's."""

    gmres_steps = 100
    pcg_steps = 200
    stale_share = 0.51  # a factor is renewed once a solve has used this share of its steps
    corrections = 2  # runs from the true residual


class LADDER:
    """The lower rungs of the ladder of preconditioners."""

    gate = 300  # `auto` starts on the lowest rung if a factorization costs more than this many steps of CG
    ill_suited = 2.5  # times as many with rows and a coupled P, or with free variables
    patience = 0.6  # the share of a full factor's cost at which an iteration gives way to it
    best_order = 0.3  # the share of a quick order's cost that a good one may come to
    first_share = 0.5  # of the rows: the columns that the first factor keeps
    growth = 1.25  # of those columns
    least_steps = 150  # that an iteration may take before it climbs in mid-course
    most_steps = 2000  # in an iteration, after which the highest rung that fits has failed
    polishing_steps = 300
    correctors = 2


class MIXED:
    """The float32 rung, with which the `mixed` back end starts."""

    shift = 15  # times float32's machine epsilon, added to the unit diagonal; ten times more after a bad pivot
    largest_shift = 1e-5
    pivot_floor = 1e-4  # a smaller pivot of an indefinite matrix would wipe out float32's digits
    saving = 0.25  # of a factorization's cost, which extra Krylov steps may use up
    least_steps = 20  # that are always allowed
    gmres_steps = 30  # between two restarts
    corrector_share = 0.25  # of a factorization's cost, which counts towards centrality correctors


class KRYLOV:
    """The `krylov` back end."""

    steps = 1000  # in one run
    plain_share = 1e-3  # of the tolerance: the error allowed where there is no μ
    damping = 1e-15  # of M's diagonal, added inside CG after a poor solve
    minres_margin = 1e-2  # takes the least eigenvalue of the preconditioned matrix to be its square
    weight_share = 1e-3  # of M's diagonal: the weight of the augmented Lagrangian
    weight_floor = 1e-4  # of H in that weight


class MATRIX_FREE:
    """The `matrix_free` back end. The first four are the paper's."""

    rank = 20  # to start with, for LPs and separable QPs
    steps = 20
    coupled_rank = 50  # and for other QPs
    coupled_steps = 100
    most_steps = 20_000
    looseness = 4  # its solves may leave this many times a factor's residual
    memory_share = 0.5  # of the memory allowed, that the factor may take
    memory_budget = 2**28  # bytes; without a `memory_limit`, only a failed solve may take more
    large_rank = 300  # from which a factor may serve several iterations
    few_rows = 4000  # up to which Dask's workers form all of M, in one round trip


class STABLE:
    """The stable linearization."""

    delta = 1e-14  # these two keep J regular where there is no interior
    rho = 1e-20
    to_boundary = 0.9  # a step at least this long goes all the way to the boundary
    back_off = 0.99  # and a shorter one this share of the way
    indicator = 1e-2  # Tapia's indicators must be within this of their limits before a variable is pinned
    most_iterations = 60
    least_residual = 1e-30  # refinement goes on while it pays, down to this
    lsqr_steps = 10_000
    shift = 1e-12  # of the diagonal of each block of JᵀJ
