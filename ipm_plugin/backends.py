"""The registry of back ends. Each entry declares what it takes and what it needs, and nothing else knows its name."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

Builder = Callable[[Any, Any, Any, Any], Any]  # (P, A, KKTFactor or None, Settings) to a KKTSolver


@dataclass(frozen=True, slots=True)
class Backend:
    """One value of the setting `backend`."""

    name: str
    build: Builder | None = None  # None stands for compiled code: a factor of K, or without one the ladder
    sparse_factor: bool = False  # these two say which factors of K are analysed for it; with both, the cheaper
    dense_factor: bool = False
    float32: bool = False  # whether the factor starts in float32
    adapts: bool = False  # whether the solver may choose other methods, and change them on the way
    takes_operators: bool = False  # a P or an A that is given by its products
    takes_quadratic: bool = True
    takes_cones: bool = False
    takes_matrices: bool = False  # semidefinite cones
    method: str = ""  # the setting that names its Krylov method
    finisher: Callable[..., Any] | None = None  # takes over from the iteration near the end

    def takes(self, cones: Any) -> bool:
        """A `ConeList`, or None."""
        return not cones or (self.takes_matrices if cones.has_matrices else self.takes_cones)


def imported(module: str, name: str) -> Callable[..., Any]:
    """A function that is imported when it is first called, which keeps the package's own import short."""
    return lambda *given: getattr(import_module(module, __package__), name)(*given)


BACKENDS: dict[str, Backend] = {}


def register(backend: Backend) -> Backend:
    BACKENDS[backend.name] = backend
    return backend


AUTO = register(
    Backend(
        "auto",
        sparse_factor=True,
        dense_factor=True,
        adapts=True,
        takes_operators=True,
        takes_cones=True,
        takes_matrices=True,
    )
)
DIRECT = register(Backend("direct", sparse_factor=True, takes_cones=True, takes_matrices=True))
DENSE = register(Backend("dense", dense_factor=True, takes_cones=True, takes_matrices=True))
REUSE = register(Backend("reuse", imported(".kkt.reuse", "Reuse"), sparse_factor=True))
MIXED = register(
    Backend("mixed", sparse_factor=True, dense_factor=True, float32=True, takes_cones=True, method="mixed_method")
)
LADDER = register(Backend("ladder"))
KRYLOV = register(Backend("krylov", imported(".kkt.krylov", "build_krylov"), method="krylov_method"))
MATRIX_FREE = register(Backend("matrix_free", imported(".kkt.matrix_free", "MatrixFree"), takes_operators=True))
STABLE = register(
    Backend(
        "stable",
        sparse_factor=True,
        dense_factor=True,
        takes_quadratic=False,
        finisher=imported(".driver.stable", "finish_stably"),
    )
)
