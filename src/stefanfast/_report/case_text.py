"""The case as a report prints it, without the many rows of a recipe or a table."""

from dataclasses import dataclass
from typing import Any

import tomli_w

from stefanfast._case import Case, to_mapping, to_toml

_MOST_ROWS = 6


@dataclass(frozen=True)
class CaseText:
    """What is printed, and the whole file if that is more."""

    shown: str
    whole: bytes | None = None


def case_text(case: Case) -> CaseText:
    data = to_mapping(case)
    for holder in (data.get("tables", {}), data.get("reference", {}).get("recipe", {})):
        holder.update({name: _abridged(rows) for name, rows in holder.items()})
    shown = tomli_w.dumps(data)
    whole = to_toml(case)
    return CaseText(shown, None if shown == whole else whole.encode(errors="backslashreplace"))


def _abridged(rows: Any) -> Any:
    if len(rows) <= _MOST_ROWS:
        return rows
    return f"{len(rows):,} rows, from {list(rows[0])} to {list(rows[-1])}"
