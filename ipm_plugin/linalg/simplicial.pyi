from .factor import Factor
from .symbolic import Analysis
from .types import Array

class Simplicial(Factor):
    def __init__(self, analysis: Analysis, sign: Array) -> None: ...
