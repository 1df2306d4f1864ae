"""From plain data to a `Case` whose tables are each valid."""

from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from stefanfast._case.case import Case, dotted
from stefanfast._case.formula import Formula
from stefanfast._case.table import walk


def validated(data: dict[str, Any]) -> Case:
    """Return the case, or raise pydantic's ValidationError."""
    return _schema().validate_python(data)


def signed(case: Case, data: dict[str, Any], name: str, source: str) -> Case:
    """Return the case with its name, and with the source that its messages will give."""
    for key, value in walk(case):
        if isinstance(value, Formula):
            value._origin = f"{source}: {dotted(key, data)}"
    return replace(case, name=name, _source=source)


@cache
def _schema() -> TypeAdapter[Case]:
    return TypeAdapter(Case)
