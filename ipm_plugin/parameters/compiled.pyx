"""The kernels' copy of the constants in `values`, and a way to change both for an experiment."""

from contextlib import contextmanager

from . import values


cdef int load(stage, double* fields, size_t size) except -1:
    """A stage's struct lists the same names in the same order, which a test checks."""
    numbers = [value for name, value in vars(stage).items() if isinstance(value, (int, float)) and name[0] != "_"]
    if len(numbers) * sizeof(double) != size:
        raise ImportError(f"the kernels were built for other parameters of {stage.__name__}; build them again")
    for k, value in enumerate(numbers):
        fields[k] = value
    return 0


def load_all():
    load(values.INPUT, <double*>&INPUT, sizeof(INPUT))
    load(values.SCALING, <double*>&SCALING, sizeof(SCALING))
    load(values.PRESOLVE, <double*>&PRESOLVE, sizeof(PRESOLVE))
    load(values.ORDERING, <double*>&ORDERING, sizeof(ORDERING))
    load(values.COST, <double*>&COST, sizeof(COST))
    load(values.LU, <double*>&LU, sizeof(LU))
    load(values.START, <double*>&START, sizeof(START))
    load(values.STEP, <double*>&STEP, sizeof(STEP))
    load(values.SAFEGUARD, <double*>&SAFEGUARD, sizeof(SAFEGUARD))
    load(values.REGULARIZATION, <double*>&REGULARIZATION, sizeof(REGULARIZATION))
    load(values.REFINEMENT, <double*>&REFINEMENT, sizeof(REFINEMENT))
    load(values.TERMINATION, <double*>&TERMINATION, sizeof(TERMINATION))
    load(values.RAYS, <double*>&RAYS, sizeof(RAYS))
    load(values.VERIFY, <double*>&VERIFY, sizeof(VERIFY))
    load(values.POLISH, <double*>&POLISH, sizeof(POLISH))
    load(values.SIMPLEX, <double*>&SIMPLEX, sizeof(SIMPLEX))
    load(values.WARM, <double*>&WARM, sizeof(WARM))
    load(values.MIXED, <double*>&MIXED, sizeof(MIXED))


@contextmanager
def changed(stage, **changes):
    """Gives some constants of a stage other values, in all threads, until the block ends."""
    before = {name: getattr(stage, name) for name in changes}
    try:
        for name, value in changes.items():
            setattr(stage, name, value)
        load_all()
        yield
    finally:
        for name, value in before.items():
            setattr(stage, name, value)
        load_all()


load_all()
