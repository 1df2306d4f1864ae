"""From plain data to a `Case` whose tables are each valid."""

from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from stefanfast._case.case import Case, dotted
from stefanfast._case.definitions import DEFINING, read_definitions
from stefanfast._case.formula import Formula
from stefanfast._case.scope import scope_of
from stefanfast._case.table import walk
from stefanfast._collector import collector_paused


def validated(data: dict[str, Any]) -> Case:
    """Return the case, or raise a CaseError or pydantic's ValidationError."""
    known = read_definitions(data)
    defined = {home: {name: known[name] for name in data.get(home, {})} for home in DEFINING}
    with scope_of(known):
        return _schema().validate_python(data | defined)


def signed(case: Case, data: dict[str, Any], name: str, source: str) -> Case:
    """Return the case with its name, and with the source that its messages will give."""
    for key, value in walk(case):
        if isinstance(value, Formula):
            value._origin = f"{source}: {dotted(key, data)}"
    return replace(case, name=name, _source=source)


@cache
@collector_paused()
def _schema() -> TypeAdapter[Case]:
    return TypeAdapter(Case)
