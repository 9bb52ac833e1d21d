"""The cost model. Every choice between methods is made from these counts, and never from a clock."""


class COST:
    """The cost model, in about nanoseconds on a current core."""

    iterations = 20  # in a typical solve
    solves = 4  # in a typical iteration
    column = 3  # the fixed cost of a sparse column
    column_entry = 4  # of each of its entries in a factorization
    scatter = 0.8  # one indexed update
    gather = 1.6  # one entry of a sparse column in a solve
    panel = 60  # the fixed cost of a supernode
    panel_column = 20  # and of each of its columns
    panel_scatter = 0.4  # one entry of its update to another
    panel_flop = 0.035
    dense_flop = 0.025
    dense_entry = 1.0  # clearing, filling and scaling one stored entry
    stream = 0.15  # one stored entry read by a triangular solve
    product_entry = 2.0  # one entry of A in the products that check a solve
    schur_entry = 1.0  # one look at an entry of a semidefinite cone, in forming its block
    node = 8.0  # the vector work around a solve, for each variable and row
    analysis_entry = 160  # one entry's share of the analysis
    zero_share = 0.3  # of a supernode's entries that may be stored zeros
    rows_first_penalty = 2  # a dense factor that eliminates the rows first is less stable
    dense_bias = 1.0  # multiplies the cost of the dense factor when it is compared with the sparse one
    thread_share = 2.5e5  # the least work in an iteration that pays for a thread
    handover = 5e3  # passing a panel from one thread to another
    signal = 150  # drawing a task, or seeing that another thread has solved a panel
    tile_column = 2  # starting on a column of a tile, in a shared solve
    partial_share = 0.03  # of a thread's work in a factorization, from which all threads share a panel's updates
    partial_entry = 4  # the least work in those updates, for each entry of the threads' partial sums
    partial_room = 0.1  # the most memory for partial sums, as a share of the factor
    scatter_room = 0.2  # and for the stored destinations of sparse columns
    blas_threads = 1e9  # flops in a dense factorization from which BLAS's threads pay
    least_released = 5e4  # entries of a factor, from which its memory is given back before a crossover
    frugal = 2.5e7  # bytes of an iteration, from which idle memory goes back to the system, to be faulted in again
    node_bytes = 110  # that the iteration takes for each variable and row
    side_bytes = 75  # and for each side or equality
    entry_bytes = 12  # and for each entry of P and A
    matrix_bytes = 200  # and for each entry of a semidefinite cone
    mixed_wins = 140  # `auto` takes float32 when a factorization costs this many Krylov steps, for each thread
    mixed_share = 0.75  # and this share of it is dense arithmetic


class BLOCKS:
    """Blocks on a cluster."""

    border_share = 0.1  # of the nodes, beyond which a matrix is not made of blocks
    largest_border = 20_000  # nodes; their Schur complement is dense, and takes 3.2 GB
    imbalance = 0.1  # of a block's share, by which a cut may move to a narrower place
    round_trip = 3e6  # to all workers, in nanoseconds
    sent_entry = 10  # and of each number that goes with it
    losses = 3  # of workers, for each block, before the solve gives up
