from typing import Any

import numpy as np
from numpy.typing import NDArray

class Pardiso:
    def __init__(
        self,
        entry: int,
        indptr: NDArray[np.int32],
        indices: NDArray[np.int32],
        is_complex: bool,
        matching: bool,
    ) -> None: ...
    def order(self) -> NDArray[np.int32] | None: ...
    def factor(self, values: NDArray[Any]) -> bool: ...
    def solve(self, sides: NDArray[Any], transpose: bool) -> NDArray[Any]: ...
