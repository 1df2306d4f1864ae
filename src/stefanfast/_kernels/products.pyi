from typing import Any

from numpy.typing import NDArray

def csr_times(
    starts: NDArray[Any], columns: NDArray[Any], values: NDArray[Any], V: NDArray[Any]
) -> NDArray[Any]: ...
