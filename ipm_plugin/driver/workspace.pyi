from ..data.answer import Answer, Point, Start
from ..data.standard_form import StandardForm
from ..data.verify import Verifier
from ..ipm.context import SolveContext
from ..ipm.step import PythonStepper
from ..kkt.interface import KKTSolver
from ..linalg.types import Vector
from ..preprocess.scaling import Scaling
from ..preprocess.transformation import Transformation
from ..settings import Settings

class Workspace:
    scaling: Scaling
    verifier: Verifier
    transformation: Transformation
    kkt: KKTSolver
    has_started: bool
    has_paused: bool
    pivoting_work: float
    basis_misses: int
    basis_pause: int
    internal_error: float
    was_feasible: bool
    def __init__(self, scaling: Scaling | None = None, verifier: Verifier | None = None) -> None: ...
    def run(
        self,
        form: StandardForm,
        context: SolveContext,
        settings: Settings,
        tol: float,
        warm: Start | None = None,
        is_main: bool = True,
        may_presolve: bool = True,
    ) -> int: ...
    def scale(self, form: StandardForm, context: SolveContext) -> None: ...
    @property
    def cold_work(self) -> float: ...
    def resume(self) -> int: ...
    def run_with(self, stepper: PythonStepper | None) -> int: ...
    def polish_best(self, insists: bool) -> bool: ...
    def answer(self) -> Answer: ...
    def last_point(self) -> Point: ...
    def ray(self, is_descent: bool) -> Vector: ...
