"""The one way in which kernels are compiled."""

import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
# None stands for False. It has a type of its own, so Numba drops the branch before it compiles.
Flag = Literal[True] | None


class _Compiler(Compiler):
    """Numba's compiler without LLVM's passes on each function. Those on the module repeat them."""

    def compile_extra(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        library.enable_object_caching()
        library._optimize_functions = lambda module: None
        self.state.library = library
        return super().compile_extra(func)


# Every fast-math flag but those that assume finite values: callers rely on NaN coming through.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    # Without Numba's own memory management, and its entry for C, compiling takes half as long.
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": _Compiler,
}
# By LLVM. Numba's own inlining would infer the types of each copy again.
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}


class _OptionalCache(FunctionCache):
    """Numba's cache, whose failures cost time but end nothing: a home may be over its quota."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._indices = f"{Path(inspect.getfile(function)).stem}.{function.__name__}-*.nbi"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports its whole compiler, which cached code does not call.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._forget()

    def _forget(self) -> None:
        # The index is written first, and would then lead to the code of an older version.
        with suppress(OSError):
            for index in Path(self.cache_path).glob(self._indices):
                index.unlink()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where a cache folder is writable.

    Numba's cache misses changes to a function called from another file, so a kernel calls only
    functions of its own file. It cannot make arrays, so its caller passes those for the results.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):
        # As `cache=True` does, which has no option for the kind of cache.
        compiled._cache = _OptionalCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(**_OPTIONS, **_INLINED)(function))
