from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

def split(text: bytes) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]: ...
def numbers(text: bytes, starts: NDArray[Any], stops: NDArray[Any]) -> NDArray[Any]: ...
def identify(text: bytes, starts: NDArray[Any], stops: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]: ...

class LPScanner:
    heading: str | None
    entries: bytearray
    start: int
    rows: int
    constant: float
    has_quadratic_rows: bool
    def __init__(self, source: Any, keywords: Callable[..., Any]) -> None: ...
    def section(self) -> str: ...
