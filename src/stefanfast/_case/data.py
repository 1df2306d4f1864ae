"""Plain data with keys in one spelling, from TOML or from a caller's Python objects."""

import os
from collections.abc import Mapping
from typing import Any

from stefanfast._case import limits
from stefanfast._case.formula import Formula
from stefanfast._case.names import fold
from stefanfast._case.table import CaseError, Key, Table

# The tables whose keys are the user's own: names of inputs, and dotted keys of the case.
GIVEN_INPUTS = ("reference", "input")
RECIPE = ("reference", "recipe")
ACTUAL = ("actual",)
_WITH_NAMES = ("reference", "parameters", "tables")
_LISTS = (
    "region",
    "boundary",
    "input",
    "limit",
    "disturbance",
    "sensor",
    "unknown",
    "fault",
    "controller",
    "outputs",
)


def plain(value: Any, key: Key = ()) -> Any:
    """Return a copy made of dicts, lists, strings and numbers. A key set to None is left out."""
    if len(key) > limits.CASE_NESTING:
        raise CaseError("is nested too deeply", *key[:1])
    match value:
        case Table():
            return plain(value._to_mapping(), key)
        case Mapping():
            table = _plain_table(value, key)
            if key[:1] == ACTUAL:
                return flattened(table) if key == ACTUAL else table
            # [boundary] is a common slip for [[boundary]], and can mean nothing else.
            is_list = key and key[-1] in _LISTS and key[0] not in _WITH_NAMES
            return [table] if is_list else table
        case list() | tuple():
            return [plain(entry, (*key, index)) for index, entry in enumerate(value)]
        case Formula():
            return plain(value._written(), key)
        case os.PathLike():
            return os.fspath(value)
    # NumPy's arrays and scalars, without importing it.
    return value.tolist() if hasattr(value, "tolist") else value


def _plain_table(table: Mapping[Any, Any], key: Key) -> dict[str, Any]:
    result = {}
    for spelling, entry in table.items():
        name = str(spelling) if key in (GIVEN_INPUTS, RECIPE) else fold(str(spelling))
        if name in result:
            raise CaseError("is given twice; letter case makes no difference", *key, name)
        if entry is not None:
            result[name] = plain(entry, (*key, name))
    return result


def flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return nested tables as one with dotted keys. A random value stays a table."""
    flat: dict[str, Any] = {}
    for name, entry in table.items():
        if name.endswith(".uniform"):
            flat[name.removesuffix(".uniform")] = {"uniform": entry}
        elif isinstance(entry, dict) and list(entry) != ["uniform"]:
            flat |= flattened({f"{name}.{inner}": value for inner, value in entry.items()})
        else:
            flat[name] = entry
    return flat


def value_at(data: Any, key: Key) -> Any:
    """Return the value at a key, or None if there is none."""
    try:
        for step in key:
            data = data[step]
    except (LookupError, TypeError):
        return None
    return data
