# The names in values.py of the stages that kernels read, in the same order.

cdef struct InputParameters:
    double infinity, asymmetry, indefiniteness
cdef InputParameters INPUT

cdef struct ScalingParameters:
    double sample, largest_entry, side_weight, curvature_weight, doubtful_weight, faint, faint_weight
    double outlier_bits, least_trust, reweightings, fit_steps, fit_bits, stray_size, stray_bits, carried
    double no_limit, tiny_side, tiny_cost, doubtful_bits, side_gap, typical_bits, remote, least_x_limit
cdef ScalingParameters SCALING

cdef struct PresolveParameters:
    double least_entries, dense, passes, touch, cancellation, rounding, pivot, least_filling, filling_pivot
    double longest, fill, least_divisor, large_cost, far
cdef PresolveParameters PRESOLVE

cdef struct OrderingParameters:
    double dense_column, short_column, sweeps, paired, crowded, products_per_entry, edge_cost, node_cost
    double large_cliques, small_cliques, augmented_gain, augmented_share, dissection_edge_cost
    double dissection_node_cost, dissection_gain
cdef OrderingParameters ORDERING

cdef struct CostParameters:
    double iterations, solves, column, column_entry, scatter, gather, panel, panel_column, panel_scatter
    double panel_flop, dense_flop, dense_entry, stream, product_entry, line, analysis_entry, zero_share
    double rows_first_penalty, skips_light_columns, dense_bias, thread_share, serial_share, handover
    double blas_threads, least_released, mixed_wins, mixed_share, reuse_wins
cdef CostParameters COST

cdef struct LuParameters:
    double threshold, searched, dependent, cancelled, dense, least_dense, tiny, most_updates
cdef LuParameters LU

cdef struct StartParameters:
    double rho, delta, accuracy, far_side, overshoot, balance, least_shift, remote_size, least_guessed_slack
cdef StartParameters START

cdef struct StepParameters:
    double centering_power, most_centering, short_centering, second_order_trust, correctors
    double correctors_per_cost, most_correctors, long_enough, stretch, increment, least_gain, least_product
    double most_product, heaviest, weight_cost, most_gain, blocking_share, caution, least_fraction
    double most_fraction, lagging, common_step, crawl, crawl_effect, crawl_error, crawl_lift, residual_share
    double predictor_looseness, rounding, dear, poor
cdef StepParameters STEP

cdef struct SafeguardParameters:
    double gamma, feasible, decrease, least_centering, trials, shortening
cdef SafeguardParameters SAFEGUARD

cdef struct RegularizationParameters:
    double first, last, per_mu, holding_share, release, least, boost, boost_decay, most, free_damping
    double free_share, least_fixed, first_accuracy, tightening, tightenings
cdef RegularizationParameters REGULARIZATION

cdef struct RefinementParameters:
    double corrections, gmres_steps, fall, margin, missed, trusted, estimate, polish_rounds, held
cdef RefinementParameters REFINEMENT

cdef struct TerminationParameters:
    double allowance, terms, near, offset_share, least_objective, done_share, progress, least_progress
    double patience, late_patience, troubles, pivoting, sparse_factor, jam, jammed_steps
cdef TerminationParameters TERMINATION

cdef struct RaysParameters:
    double error, margin, floor_share, stuck, drive, noise, faint_terms, promising, dropped, retry_fall
    double always_tried, hopeless, longest_pause
cdef RaysParameters RAYS

cdef struct VerifyParameters:
    double noise, vanishing, live_floor, inflation, rounding, unavoidable, doubt, cancellation
    double gap_cancellation, gap_allowance
cdef VerifyParameters VERIFY

cdef struct PolishParameters:
    double early, retry_fall, weight, stiffest, steps, fall, rounding, least_fault, changes_fall
    double few_changes, worth_verifying, narrow, dust, largest_snap, clear_slack, repairs, insisting_rounds
    double insisting_steps, sharpenings
cdef PolishParameters POLISH

cdef struct SimplexParameters:
    double tolerance, least_tolerance, tightening, tightenings, snap, independent, push_pivot, pivot
    double last_pivot, disagreement, superbasic_weight, reflection, poor_pivot, put_off, penalty, shift
    double shift_growth, largest_shift, rounds, flips, refinements, pivots_per_line, false_rays, warm_share
    double guessed_work, longest_pause
cdef SimplexParameters SIMPLEX

cdef struct WarmParameters:
    double far, rounds, steps, longest_pause, lift, least_lift, finish_quadratic, finish_linear, trial_steps
    double jammed_share, still_far, cold_iterations
cdef WarmParameters WARM

cdef struct MixedParameters:
    double shift, largest_shift, pivot_floor, saving, least_steps, spare_steps, corrections, corrector_share
cdef MixedParameters MIXED
