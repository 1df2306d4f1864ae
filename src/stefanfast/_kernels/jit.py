"""The one way in which kernels are compiled.

Numba's cache numbers the signatures of a function in an index, which it writes before the code and
without a lock, and it watches only the function's own file. So each signature is compiled here as a
function of its own, named after a digest of all that shapes its code. Whatever is on disk under
that name is the right code, in whichever order it was written.
"""

import functools
import hashlib
import inspect
import marshal
import os
import pickle
import sys
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Literal, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from numba.extending import is_jitted
from numpy import ndarray

from stefanfast._collector import collector_paused

Function = TypeVar("Function", bound=Callable[..., Any])
# None stands for False. It has a type of its own, so Numba drops the branch before it compiles.
Flag = Literal[True] | None

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Every flag but those that assume finite values: callers rely on NaN coming through.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
}
# The environment variables, after NUMBA_, that change Numba's code or the CPU that it needs.
_SETTINGS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "ENABLE_AVX", "OPT")
# In one cache folder. A signature takes three, and some 100 kB.
_MOST_FILES = 600
_compiling = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where a cache folder is writable.

    A kernel is called from Python, with every argument given by position. It may make arrays, and
    call the `inline` helpers of any file.
    """
    compiled: dict[Hashable, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        kinds = _kinds(arguments)
        version = compiled.get(kinds)
        if version is None:
            with _compiling, collector_paused():
                version = _compile(function, tuple(map(numba.typeof, arguments)))
            compiled[kinds] = version
        return version(*arguments)

    return cast(Function, call)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    # By LLVM. Numba's own inlining would infer the types of each copy again.
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@kernel
def start_numba() -> None:
    """The first kernel that is loaded waits a fifth of a second for Numba's registries."""


def _kinds(values: tuple[Any, ...]) -> Hashable:
    """Tells signatures apart. `numba.typeof` would take longer than most kernels do."""
    kinds: list[object] = []
    for value in values:
        if isinstance(value, ndarray):
            kinds.append((value.dtype, value.ndim, value.flags.num))
        elif isinstance(value, tuple):
            kinds.append((type(value), _kinds(value)))
        else:
            kinds.append(type(value))
    return tuple(kinds)


@functools.cache
def _compile(function: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    tag = "kernel_" + _digest([*_ingredients(function, set()), _circumstances(signature)])
    twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    twin.__qualname__ = f"{function.__name__}_{tag}"
    # Numba raises RuntimeError if no folder is writable, and compiles nothing if it is told so.
    with suppress(OSError, RuntimeError):
        uncompiled = numba.njit(cache=True)(twin)
        if is_jitted(uncompiled):
            return _through_cache(twin, signature, Path(str(uncompiled.stats.cache_path)), tag)
    return numba.njit([signature], **_OPTIONS)(twin)


def _through_cache(
    function: FunctionType, signature: tuple[Any, ...], folder: Path, tag: str
) -> Callable[..., Any]:
    # Numba would run damaged machine code, so only files that match their seal may stay.
    if not _seal(folder, tag).exists():
        for file in folder.glob(f"*{tag}*"):
            file.unlink(missing_ok=True)
    compiled = numba.njit([signature], cache=True, **_OPTIONS)(function)
    if compiled.stats.cache_misses:
        with suppress(OSError):
            _seal(folder, tag).touch()
            by_age = sorted(folder.glob("*_kernel_" + "[0-9a-f]" * 16 + "*"), key=os.path.getmtime)
            for file in by_age[:-_MOST_FILES]:
                file.unlink()
    return compiled


def _seal(folder: Path, tag: str) -> Path:
    """An empty file, named after the contents of the index and the code as they are now."""
    contents = map(Path.read_bytes, sorted(folder.glob(f"*{tag}*.nb[ic]")))
    return folder / f"seal_{tag}.{_digest(contents)}"


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The code of a function, with the helpers and constants that Numba builds into it.

    They are taken from memory, since a file may have changed since it was imported.
    """
    if function not in seen:
        seen.add(function)
        # Later versions of the format depend on reference counts.
        yield marshal.dumps(function.__code__, 2)
        yield pickle.dumps(function.__defaults__)
        scope = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        yield from _values(scope, _names(function.__code__), seen)


def _values(scope: dict[str, Any], names: set[str], seen: set[Any]) -> Iterator[bytes]:
    for name in sorted(names & scope.keys()):
        value = scope[name]
        if is_jitted(value):
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, ModuleType):
            yield from _values(vars(value), names - {name}, seen)
        else:
            # A named tuple's class is pickled by its name, but its pattern holds the fields.
            yield pickle.dumps((value, getattr(value, "__match_args__", None)))


def _names(code: CodeType) -> set[str]:
    nested = [_names(part) for part in code.co_consts if isinstance(part, CodeType)]
    return {*code.co_names, *code.co_freevars}.union(*nested)


def _circumstances(signature: tuple[Any, ...]) -> bytes:
    """All else that shapes the code. The nodes of a cluster may share a folder but not a CPU."""
    options = _OPTIONS | {"fastmath": sorted(_OPTIONS["fastmath"])}
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    processor = get_host_cpu_name(), get_host_cpu_features().flatten()
    versions = sys.version, numba.__version__
    return repr((signature, _fields(signature), options, settings, processor, versions)).encode()


def _fields(types: Iterable[Any]) -> list[Any]:
    """The order of the fields of named tuples, which the names of their types leave out."""
    tuples: list[Any] = [kind for kind in types if isinstance(kind, numba.types.BaseTuple)]
    return [(getattr(kind, "fields", None), _fields(kind)) for kind in tuples]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
