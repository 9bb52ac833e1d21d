from ..data.cone_list import ConeList
from ..linalg.types import Vector

def in_dual_cones(cones: ConeList, w: Vector) -> Vector: ...
