"""Which back ends, and which endings, suit which problems."""

from ..backends import AUTO, BACKENDS, DIRECT
from ..data.standard_form import StandardForm
from ..errors import InputError, fault_in
from ..linalg.implicit import Implicit, Matrix
from ..settings import Settings


def require_suitable(form: StandardForm, settings: Settings) -> None:
    P = form.P
    A = form.A
    backend = settings.backend
    if settings.blocks is not None and len(settings.blocks) != form.n:
        raise fault_in("blocks", f"blocks has {len(settings.blocks)} labels, but the problem has {form.n} variables")
    if settings.cluster is not None and backend not in (AUTO.name, DIRECT.name):
        raise fault_in("cluster", f"a cluster holds the factor of backend='direct', and cannot serve {backend!r}")
    if settings.cluster is not None and not form.stored:
        raise fault_in("cluster", "a cluster factors blocks, so it needs the entries of A and P and not their products")
    if settings.tie_break and not form.stored:
        raise fault_in("tie_break", "tie_break needs the entries of A and P, and not their products")
    if settings.tie_break and settings.crossover:
        raise fault_in(
            "tie_break", "the least optimum need not be a vertex, so tie_break cannot go with crossover=True"
        )
    if form.cones and settings.crossover:
        raise InputError("crossover=True takes only LPs: with cones the optimum need not be a vertex; use polish=True")
    if form.cones and not BACKENDS[backend].takes_cones:
        takers = ", ".join(repr(name) for name, other in BACKENDS.items() if other.takes_cones)
        raise InputError(f"backend={backend!r} takes no cones; use one of {takers}")
    if form.cones and BACKENDS[backend].float32 and settings.mixed_method == "pcg":
        raise InputError("mixed_method='pcg' takes no cones; use 'gmres' or the default")
    if settings.crossover and (isinstance(P, Implicit) or P.nnz):
        raise InputError(
            "crossover=True takes only LPs: the optimum of a quadratic objective need not be a vertex, so it has no "
            "basis. For exact zeros, use polish=True"
        )
    if settings.crossover and isinstance(A, Implicit):
        raise InputError("crossover=True needs the entries of A, which is given by its products")
    if not BACKENDS[backend].takes_operators and (isinstance(P, Implicit) or isinstance(A, Implicit)):
        raise InputError(
            f"backend={backend!r} needs the entries of {'A' if isinstance(A, Implicit) else 'P'}, "
            "which is given by its products; use 'matrix_free' or 'auto'"
        )
    if P.nnz and not BACKENDS[backend].takes_quadratic:
        raise InputError(f"backend={backend!r} takes only LPs, and this objective is quadratic; use 'auto'")
    if check := BACKENDS[backend].check:
        check(P, settings)


def require_diagonal(P: Matrix, setting: str, others: str) -> None:
    """CG on the normal equations needs it."""
    if (coupled := P.coupled_columns()).any():
        raise InputError(
            f"{setting}='pcg' needs a diagonal P, but column {coupled.argmax()} has an entry off the diagonal; "
            f"use {others} or the default"
        )


def check_krylov(P: Matrix, settings: Settings) -> None:
    if settings.krylov_method == "pcg":
        require_diagonal(P, "krylov_method", "'projected_cg', 'minres_schur', 'minres_augmented'")


def check_mixed(P: Matrix, settings: Settings) -> None:
    if settings.mixed_method == "pcg":
        require_diagonal(P, "mixed_method", "'gmres'")
