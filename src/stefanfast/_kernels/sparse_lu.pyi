from typing import Any

from numpy.typing import NDArray

from stefanfast._kernels.rounded_lu import RoundedLU

WIDTH: int

def elimination_tree(
    starts: NDArray[Any], earlier: NDArray[Any], ends: NDArray[Any], rows: NDArray[Any] | None
) -> NDArray[Any]: ...

class SparseLU:
    def __init__(self, panels: Any, largest: float) -> None: ...
    def factor(self, values: NDArray[Any]) -> bool: ...
    def rounded(self, scales: tuple[NDArray[Any], NDArray[Any]]) -> RoundedLU: ...
    def solve(self, sides: NDArray[Any], transpose: bool) -> NDArray[Any]: ...
