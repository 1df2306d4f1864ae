"""The formats other than Gmsh's that carry regions, read by meshio."""

import io
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from stefanfast._arrays import Indices
from stefanfast._case.text import decode
from stefanfast._mesh.drawing import Drawing, Group, all_triangles, corners_of, split_by
from stefanfast._mesh.topology import MeshFault

# The readers of single formats raise where `meshio.read` would end the program.
_READERS = {
    "abaqus": (".inp",),
    "med": (".med",),
    "medit": (".mesh", ".meshb"),
    "nastran": (".bdf", ".fem", ".nas"),
    "netgen": (".vol",),
    "vtk": (".vtk",),
    "vtu": (".vtu",),
    "xdmf": (".xdmf", ".xmf"),
}
# The names that programs give to the array of region numbers, the likeliest first.
_REGION_ARRAYS = ("physical", "region|material|subdomain", "ref|tag|marker|entity|index|name")


def read_other(path: Path, content: bytes) -> Drawing:
    """Read a file in the format that its suffix names."""
    formats = [name for name, suffixes in _READERS.items() if path.suffix.lower() in suffixes]
    if not formats:
        suffixes = " ".join(suffix for suffixes in _READERS.values() for suffix in suffixes)
        hint = " Mesh it with `gmsh -2` first." if path.suffix.lower() == ".geo" else ""
        raise MeshFault(
            f"is not a Gmsh mesh, which begins with $MeshFormat.{hint} "
            f"Other formats that carry regions are known by their suffix: {suffixes}"
        )
    mesh = getattr(meshio, formats[0]).read(_source(formats[0], path, content))
    blocks = corners_of(mesh)
    groups = (*_named_sets(mesh, blocks), *_numbered(mesh, blocks))
    return Drawing(mesh.points, all_triangles(blocks), groups)


def _source(format_name: str, path: Path, content: bytes) -> io.StringIO | str:
    """Return what meshio should read: the file, or its text in a form that meshio gets right."""
    if format_name == "abaqus":
        stream = io.StringIO(_mended_abaqus(decode(content)))
        stream.name = str(path)  # Files that it includes lie beside it.
        return stream
    if format_name == "nastran" and b"BEGIN BULK" not in content:
        return io.StringIO("BEGIN BULK\n" + decode(content))
    return str(path)


def _mended_abaqus(text: str) -> str:
    # meshio lacks the thermal and axisymmetric triangles, whose nodes are those of a plane one.
    text = re.sub(r"(?i)(?<=TYPE=)(DC2D|DCAX|CAX|CPE|CPS)[36]\w*", _plane_triangle, text)
    # Abaqus adds to a set that is named again, but meshio replaces it: so each gets a number.
    serial = count()
    return re.sub(
        r"(?im)^(\*(?:ELEMENT|ELSET|NSET)\b.*?,\s*(?:ELSET|NSET)\s*=)\s*\"?([^,\"\n]*)\"?",
        lambda line: f"{line[1]}{line[2].strip()}\0{next(serial)}",
        text,
    )


def _plane_triangle(element_type: re.Match[str]) -> str:
    return "CPE6" if "6" in element_type[0] else "CPS3"


def _named_sets(mesh: Any, blocks: list[Indices]) -> Iterator[Group]:
    for name, members in mesh.cell_sets.items():
        for block, rows in zip(blocks, members, strict=False):
            if rows is not None and not name.startswith("gmsh:"):
                yield Group(name.partition("\0")[0], None, block[np.asarray(rows, dtype=np.int64)])
    for name, nodes in mesh.point_sets.items():
        yield Group(name.partition("\0")[0], None, np.asarray(nodes, dtype=np.int64).reshape(-1, 1))


def _numbered(mesh: Any, blocks: list[Indices]) -> Iterator[Group]:
    arrays = [key for key, values in mesh.cell_data.items() if _holds_labels(values)]
    if not arrays:
        return
    key = min(arrays, key=_unlikeliness)
    for block, labels in zip(blocks, mesh.cell_data[key], strict=True):
        for number, corners in split_by(np.ravel(labels).astype(np.int64), block):
            for name in _names(mesh, key, number, block.shape[1] - 1) or [None]:
                # MED numbers its families, which are not the user's groups, below zero.
                yield Group(name, None if name and number < 0 else number, corners)


def _holds_labels(blocks: list[Any]) -> bool:
    return all(
        np.size(values) == len(values) and np.array_equal(values, np.round(values))
        for values in blocks
    )


def _unlikeliness(key: str) -> tuple[bool, ...]:
    return ("geometrical" in key, *(not re.search(word, key.lower()) for word in _REGION_ARRAYS))


def _names(mesh: Any, key: str, number: int, dimension: int) -> list[Any]:
    """Return the names of a number, from wherever the format keeps them."""
    if families := getattr(mesh, "cell_tags", None):
        return list(families.get(number, []))
    if "-" in key and min(np.min(labels) for labels in mesh.cell_data[key]) <= 0 <= number:
        # meshio writes named sets as one array, whose own name joins theirs.
        return key.split("-")[number : number + 1]
    fields = mesh.field_data.items()
    return [name for name, value in fields if np.array_equal(value, (number, dimension))]
