"""What depends on a mesh alone is found once, for all the plants on it.

A plan, a design and a run make a dozen plants on each mesh of a chain.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from stefanfast._mesh import Mesh

Function = TypeVar("Function", bound=Callable[..., Any])


def per_mesh(function: Function) -> Function:
    """Keep each result for as long as the first argument, a mesh, lives.

    All threads share a result. It must not refer to its mesh, or neither would ever be freed.
    """
    made: WeakKeyDictionary[Mesh, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(mesh: Mesh, *others: Hashable) -> Any:
        results = made.setdefault(mesh, {})
        if others not in results:
            results[others] = function(mesh, *others)
        return results[others]

    return cast(Function, remembered)
