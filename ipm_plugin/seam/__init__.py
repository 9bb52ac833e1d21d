"""All that an adapter takes from the core, beside its public API. docs/architecture.md describes it."""

from ..batch import as_result, solve_batch
from ..data.answer import Point
from ..data.cone_types import AnyCone
from ..data.inputs import finite_vector
from ..data.layer import Layer
from ..data.packed import by_lower_columns, order_of, packed_entries
from ..data.quadratic_rows import RowCone, WrittenRows, cone_of_row, conic_fields, rates, root_of, sides_of_row
from ..data.square_root import Entries, Indefinite
from ..data.stand_ins import stands_in
from ..diagnose.explain import diagnose
from ..diagnose.findings import Move, Part
from ..diagnose.view import shortened
from ..errors import printable
from ..linalg.types import Array, Vector
from ..options import parse_options, to_settings
from ..parameters.promises import VERIFY
from ..runtime.resources import InUse, Resources
from ..solver import sizes_of_variables
from ..what_if.by_parameter import COST, HESSIAN, LOWER, MATRIX, OFFSET, UPPER, DataJacobian
from ..what_if.piece import Rates
from ..what_if.study import Study, Written
from .blocks import with_helpers_labelled
from .folding import Folding, Sides
from .follower import Follower, Snapshot, edited, problem_of, with_import, with_names
from .log import open_log
from .model_map import ModelMap
from .sensitivity import ModelSensitivity

__all__ = [
    "COST", "HESSIAN", "LOWER", "MATRIX", "OFFSET", "UPPER", "VERIFY", "AnyCone", "Array", "DataJacobian", "Entries",
    "Folding", "Follower", "InUse", "Indefinite", "Layer", "ModelMap", "ModelSensitivity", "Move", "Part", "Point",
    "Rates", "Resources", "RowCone", "Sides", "Snapshot", "Study", "Vector", "Written", "WrittenRows", "as_result",
    "by_lower_columns", "cone_of_row", "conic_fields", "diagnose", "edited", "finite_vector", "open_log", "order_of",
    "packed_entries", "parse_options", "printable", "problem_of", "rates", "root_of", "shortened", "sides_of_row",
    "sizes_of_variables", "solve_batch", "stands_in", "to_settings", "with_helpers_labelled", "with_import",
    "with_names",
]  # fmt: skip
