from typing import final

from ..data.answer import Answer, Interior, Point, Start
from ..data.standard_form import StandardForm
from ..ipm.context import SolveContext
from ..ipm.exit_reason import ExitReason
from ..kkt.interface import KKTSolver
from ..linalg.types import Vector
from ..preprocess.scaling import Scaling
from ..preprocess.transformation import Transformation
from ..settings import Settings
from ..verify.verifier import Verifier
from .vertex import Vertex

@final
class Workspace:
    scaling: Scaling
    verifier: Verifier
    transformation: Transformation
    kkt: KKTSolver
    has_started: bool
    has_paused: bool
    limits_crossover: bool
    pivoting_work: float
    basis_misses: int
    basis_pause: int
    vertex: Vertex | None
    internal_error: float
    was_feasible: bool
    def __init__(self, scaling: Scaling | None = None, patience: int = 0) -> None: ...
    def run(
        self,
        form: StandardForm,
        context: SolveContext,
        settings: Settings,
        tol: float,
        warm: Start | None = None,
        is_main: bool = True,
        may_presolve: bool = True,
    ) -> ExitReason: ...
    def scale(self, form: StandardForm, context: SolveContext) -> None: ...
    @property
    def cold_work(self) -> float: ...
    def resume(self) -> ExitReason: ...
    def polish(self, tol: float, point: Point | None = None) -> bool: ...
    def interior(self) -> Interior: ...
    def answer(self) -> Answer: ...
    def last_point(self) -> Point: ...
    def ray(self, is_descent: bool) -> Vector: ...

def run_ahead(runs: list[tuple[Workspace, StandardForm, SolveContext]], settings: Settings) -> None: ...
