"""Which back ends, and which endings, suit which problems."""

from collections.abc import Iterator

from ..backends import AUTO, BACKENDS, DIRECT
from ..data.standard_form import StandardForm
from ..errors import fault_in, setting
from ..linalg.implicit import Implicit
from ..settings import Settings


def require_suitable(form: StandardForm, settings: Settings) -> None:
    for name, complaint in complaints(form, settings):
        value = None if name in ("blocks", "cluster", "tie_break") else getattr(settings, name)
        raise fault_in(name, f"{setting(name, value)} {complaint}")


def complaints(form: StandardForm, settings: Settings) -> Iterator[tuple[str, str]]:
    """Each setting that does not suit the problem, and why."""
    backend = BACKENDS[settings.backend]
    operator = "A" if isinstance(form.A, Implicit) else "P"
    needs_entries = f"needs the entries of {operator}, which is given by its products"
    if settings.blocks is not None and len(settings.blocks) != form.n:
        yield "blocks", f"has {len(settings.blocks)} labels, but the problem has {form.n} variables"
    if settings.cluster is not None and backend not in (AUTO, DIRECT):
        yield "cluster", f"holds the factor of {setting('backend', DIRECT.name)}, and cannot serve {backend.name!r}"
    if settings.tie_break and settings.crossover:
        yield "tie_break", f"cannot go with {setting('crossover', True)}: the least optimum need not be a vertex"
    if settings.crossover and (form.cones or form.P.nnz):
        cause = "with cones the optimum" if form.cones else "the optimum of a quadratic objective"
        remedy = f"For exact zeros, use {setting('polish', True)}"
        yield "crossover", f"takes only LPs: {cause} need not be a vertex, so it has no basis. {remedy}"
    for name in ("cluster", "tie_break", "crossover"):
        if getattr(settings, name) and not form.stored:
            yield name, needs_entries
    if not (form.stored or backend.takes_operators):
        yield "backend", f"{needs_entries}; use 'matrix_free' or 'auto'"
    kind = "semidefinite cones" if form.cones and form.cones.has_matrices else "cones"
    if not backend.takes(form.cones):
        takers = ", ".join(repr(name) for name, other in BACKENDS.items() if other.takes(form.cones))
        yield "backend", f"takes no {kind}; use one of {takers}"
    for name in ("polish", "cluster", "tie_break") if kind != "cones" else ():
        if getattr(settings, name):
            yield name, f"takes no {kind}"
    if form.P.nnz and not backend.takes_quadratic:
        yield "backend", "takes only LPs, and this objective is quadratic; use 'auto'"
    if backend.method and getattr(settings, backend.method) == "pcg":
        if form.cones:
            yield backend.method, "takes no cones; use 'gmres' or the default"
        if (coupled := form.P.coupled_columns()).any():
            cause = f"column {coupled.argmax()} has an entry off the diagonal"
            yield backend.method, f"needs a diagonal P, but {cause}; use the default"
