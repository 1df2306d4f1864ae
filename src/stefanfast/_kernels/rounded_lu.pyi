from typing import Any

from numpy.typing import NDArray

class RoundedLU:
    def __init__(
        self,
        panels: Any,
        entries: Any,
        scales: tuple[NDArray[Any], NDArray[Any]],
    ) -> None: ...
    def __call__(self, side: NDArray[Any]) -> NDArray[Any]: ...
