"""A small cache whose entries are made by the caller, where functools needs one function."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """Keeps the values that were used last.

    It holds no function. A cache around a method would form a cycle with its owner, whose arrays
    would then outlast a run until the garbage collector came by.
    """

    def __init__(self, size: int = 1) -> None:
        self._size = size
        self._values: dict[Hashable, T] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        self._values[key] = self._values.pop(key) if key in self._values else make()
        if len(self._values) > self._size:
            del self._values[next(iter(self._values))]
        return self._values[key]
