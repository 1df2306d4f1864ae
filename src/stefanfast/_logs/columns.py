"""What the cells of a log's header name: the time, the inputs and the sensors of a case."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from stefanfast._case import Case
from stefanfast._case.names import fold

# In the order of preference, since a logger may write elapsed time beside its clock.
_TIMES = (
    *("t", "elapsed", "elapsed time", "time", "zeit", "uhrzeit"),
    *("timestamp", "time stamp", "zeitstempel", "datetime", "date time", "date/time"),
)
_DATES = ("date", "datum")
_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[]*)\]|\(([^(]*)\)|(?:/|\bin\s|[\s_](?=°))\s*(\S+))")


@dataclass(frozen=True)
class Meaning:
    """`kind` is "time", "date", "input" or "sensor"; `index` is the place among that kind."""

    kind: str
    index: int


class Vocabulary:
    """The spellings under which a case's columns are found, from the strictest to the loosest."""

    def __init__(self, case: Case) -> None:
        names = {"input": [i.name for i in case.inputs], "sensor": [s.name for s in case.sensors]}
        self.example = ",".join(["t", *names["input"], *names["sensor"]])
        self._known: dict[Callable[[str], str], dict[str, list[Meaning]]] = {}
        spellings: list[Callable[[str], str]] = [str, fold, _loose]
        for spell, kind in product(spellings, names):
            known = self._known.setdefault(spell, {})
            for index, name in enumerate(names[kind]):
                for text in (name, f"{kind}.{name}"):
                    known.setdefault(spell(text), []).append(Meaning(kind, index))

    def read(self, cell: str) -> tuple[list[Meaning], str]:
        """All that a cell may name, and its unit, as in "wall [K]" or "t/s"."""
        if len(cell) > 200:
            return [], ""
        # A comment sign starts NumPy's headers, and an apostrophe keeps a spreadsheet's text text.
        for text in (cell, cell.lstrip("#%'\" ").rstrip("'\"")):
            if meanings := self._meanings(text):
                return meanings, ""
        if found := _UNIT.fullmatch(text):
            return self._meanings(found[1]), "".join(filter(None, found.groups()[1:])).strip()
        return [], ""

    def _meanings(self, name: str) -> list[Meaning]:
        # Without its prefix, a sensor that is called t would hide the time.
        if name == "t":
            return [Meaning("time", 0)]
        for spell, known in self._known.items():
            if name and spell(name) in known:
                return known[spell(name)]
        if _loose(name) in _TIMES:
            return [Meaning("time", _TIMES.index(_loose(name)))]
        return [Meaning("date", 0)] if fold(name) in _DATES else []


def _loose(name: str) -> str:
    """Programs that take headers for identifiers put their own signs for spaces and dots."""
    return re.sub(r"[\s_.-]+", " ", fold(name))
