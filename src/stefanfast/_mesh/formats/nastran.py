"""Nastran's bulk data, in small, large or free fields."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from stefanfast._case.names import shown
from stefanfast._case.text import decode
from stefanfast._mesh.drawing import Drawing, Group
from stefanfast._mesh.formats.elements import as_blocks, assemble, three_dimensional
from stefanfast._mesh.formats.source import Includes, Source
from stefanfast._mesh.topology import MeshError

# The fields that hold an element's corners. The card's name is field 0, and the property field 2.
_CORNERS = {
    r"CBAR|CBEAM3?|CBEND|CROD|CTUBE": slice(3, 5),
    r"CTRIAX6": slice(3, 8, 2),
    r"CTRIA[36RX]|CTRAX[36]|CPLST[NS][36]": slice(3, 6),
    r"CQUAD[489R]?|CQUADX[48]?|CPLST[NS][48]|CSHEAR": slice(3, 7),
}
_SOLIDS = r"CTETRA|CPENTA|CHEXA|CPYRAM?"
_INCLUDE = r"(?im)^[ \t]*INCLUDE[ \t]+('[^']*'|\"[^\"]*\"|\S+).*$"
_GMSH_NUMBERS = (
    ". Gmsh writes those of its curves and surfaces there, and those of its physical groups only "
    "with Mesh.SaveElementTagType = 2"
)


def read(source: Source) -> Drawing:
    """Read a .bdf, .nas or .fem file. The elements' property numbers label them."""
    text = decode(source.content)
    tags, points = [], []
    properties: dict[int | None, list[list[int]]] = {}
    for card in _cards(_bulk_data(text, source.path)):
        name = card[0]
        try:
            if name in ("GRID", "GRDSET") and int(card[2] or 0):
                raise MeshError(
                    f"gives nodes in the coordinate system {card[2]}: export it with all nodes in "
                    "the basic system"
                )
            if name == "GRID":
                tags.append(int(card[1]))
                points.append([_real(field) for field in card[3:6]])
            elif fields := _corner_fields(name):
                number = int(card[2]) if card[2] else None
                properties.setdefault(number, []).append([int(node) for node in card[fields]])
        except MeshError:
            raise
        except ValueError:
            written = shown(",".join(card).rstrip(","))
            raise MeshError(f"is damaged: the card {written} lacks a number") from None
    groups = [
        Group(None, number, block)
        for number, members in properties.items()
        for block in as_blocks(members)
    ]
    blocks = [group.corners for group in groups]
    origin = "the property numbers"
    drawing = assemble(np.reshape(points, (-1, 3)), blocks, groups, origin, np.array(tags))
    by_gmsh = "Created by Gmsh" in text[:100]
    return replace(drawing, part_source=origin + by_gmsh * _GMSH_NUMBERS)


@lru_cache
def _corner_fields(card: str) -> slice | None:
    if re.fullmatch(_SOLIDS, card):
        raise three_dimensional()
    return next((fields for names, fields in _CORNERS.items() if re.fullmatch(names, card)), None)


def _bulk_data(text: str, path: Path) -> str:
    """Return what stands between BEGIN BULK, if that is there, and ENDDATA."""
    includes = Includes(path)

    def expanded(text: str, path: Path) -> str:
        def included(statement: re.Match[str]) -> str:
            # A long name goes on in the next lines.
            file, text = includes.read(re.sub(r"\s*\n\s*", "", statement[1]), path)
            return expanded(text, file)

        text = re.sub(r"(?m)\$.*", "", text)
        return re.sub(_INCLUDE, included, _after_begin_bulk(text))

    text = _after_begin_bulk(expanded(text, path))
    if (end := re.search(r"(?im)^[ \t]*ENDDATA", text)) is None:
        raise MeshError("is cut short: it does not close with ENDDATA")
    return text[: end.start()]


def _after_begin_bulk(text: str) -> str:
    return re.split(r"(?im)^[ \t]*BEGIN[ \t]+BULK.*", text, maxsplit=1)[-1]


def _cards(text: str) -> Iterator[list[str]]:
    """Yield the fields of each card and its continuation lines, with blank ones after them."""
    card: list[str] = []
    for line in filter(str.strip, text.upper().split("\n")):
        free = "," in line
        line = line if free else line.expandtabs(8)
        head = (line.partition(",")[0] if free else line[:8]).strip()
        count = 4 if "*" in head else 8
        if free:
            fields = [*line.split(",")[1:], *count * [""]][:count]
        else:
            fields = [line[at : at + 64 // count] for at in range(8, 72, 64 // count)]
        if head and head[0] not in "+*":
            if card:
                yield card + 8 * [""]
            card = [head.rstrip("* ")]
        if card:
            card += [field.strip() for field in fields]
    if card:
        yield card + 8 * [""]


def _real(field: str) -> float:
    """Read a number, whose exponent may lack its letter: 1.5-3 is 0.0015."""
    return float(re.sub(r"(?<=[\d.])(?=[-+])|D", "E", field) or 0)
