"""Counts the arithmetic of a kernel, by running it as plain Python on numbers that keep a tally."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numba.extending import is_jitted


def operations(kernel: Any, *arguments: Any) -> int:
    """The sums, products and quotients in one call. Roots, angles and comparisons are left out."""
    _Tallied.tally = 0
    _plain(kernel.__wrapped__)(*map(_tallied, arguments))
    return _Tallied.tally


def _counting(operation: Callable) -> Callable:
    def counted(self: "_Tallied", other: float) -> "_Tallied":
        _Tallied.tally += 1
        return _Tallied(operation(float(self), float(other)))

    return counted


class _Tallied(np.float64):
    """It is a NumPy number, so that it also has the first say beside one from a scratch array."""

    tally = 0
    __add__ = __radd__ = _counting(float.__add__)
    __mul__ = __rmul__ = _counting(float.__mul__)
    __sub__ = _counting(float.__sub__)
    __rsub__ = _counting(float.__rsub__)
    __truediv__ = _counting(float.__truediv__)
    __rtruediv__ = _counting(float.__rtruediv__)
    __pow__ = _counting(float.__pow__)

    def __neg__(self) -> "_Tallied":
        return _Tallied(-float(self))


def _tallied(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == float:
        return np.frompyfunc(_Tallied, 1, 1)(value)
    return value


def _plain(function: FunctionType) -> FunctionType:
    """The same with its helpers, and theirs, not compiled."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if is_jitted(scope.get(name)):
            scope[name] = _plain(scope[name].py_func)
    return FunctionType(function.__code__, scope)
