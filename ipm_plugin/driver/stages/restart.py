"""The first stage: a new run, where it is known why the last one failed."""

from ...backends import AUTO, BACKENDS, LADDER, MIXED
from ...ipm.exit_reason import ExitReason
from ...settings import overridden
from ..search import RecoveryStep, Search

SMALLER = {AUTO.name: MIXED, MIXED.name: LADDER}  # the way down the ladder


def may_save_memory(s: Search) -> bool:
    is_automatic = BACKENDS[s.context.settings.backend].adapts and s.settings.cluster is None
    smaller = SMALLER.get(s.settings.backend)
    return bool(s.too_large and is_automatic and s.form.stored and smaller and smaller.takes(s.form.cones))


def attempt_with(s: Search, name: str) -> None:
    s.settings = overridden(s.settings, {"backend": name})
    is_first = s.workspace is s.first
    s.attempt(None if is_first else s.workspace.scaling, may_presolve=is_first and s.is_main)


def save_memory(s: Search) -> None:
    name = SMALLER[s.settings.backend].name
    note = f"{s.too_large}; {name} took over"
    attempt_with(s, name)
    if not s.too_large:
        s.context.fell_back(note)
    if s.is_main:
        s.context.backend = name


def use_fallback(s: Search) -> None:
    """If the other back end does not fit in memory, the first one's outcome stands."""
    kkt = s.workspace.kkt
    settings = s.settings
    note = f"{kkt.name} stalled at an error of {s.last.answer.error:.0e}; {kkt.fallback} took over"
    attempt_with(s, kkt.fallback)
    if s.too_large:
        s.settings = settings
        s.too_large = None
    else:
        s.context.fell_back(note)


STEPS = (
    RecoveryStep("memory", "Starting again with a smaller factor", may_save_memory, save_memory, tries=2),
    RecoveryStep(
        "cold start",
        "Starting cold",
        lambda s: s.is_warm and not (s.best.is_proved or s.too_large),
        lambda s: s.attempt(may_presolve=True),
    ),
    RecoveryStep(
        "fallback",
        "Starting again with another back end",
        lambda s: not s.best.is_proved and s.last.reason == ExitReason.STALLED and s.workspace.kkt.fallback,
        use_fallback,
    ),
    RecoveryStep(
        "next unit",
        "Starting again in a larger unit",
        lambda s: s.is_stuck and s.last.reason == ExitReason.WRONG_UNIT and s.workspace.scaling.in_next_unit(),
        lambda s: s.attempt(s.workspace.scaling.in_next_unit()),
        tries=20,
    ),
)
