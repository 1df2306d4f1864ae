"""Gmsh's own format, in versions 2 and 4, as text or binary.

Gmsh itself must not open a user's file, since it runs commands that it finds there. meshio reads
the nodes and the elements. The groups are read here: meshio fails on names that are not UTF-8 and
on elements outside every group, and it keeps only one group for each element.
"""

import io
import re
import tempfile
from collections.abc import Callable
from typing import Any

import meshio
import numpy as np

from stefanfast._case.text import decode
from stefanfast._mesh.drawing import (
    Drawing,
    Group,
    all_triangles,
    check_node_count,
    corners_of,
    split_by,
)
from stefanfast._mesh.topology import MeshFault

# A physical group or an entity: its dimension and its number.
Tag = tuple[int, int]

_BINARY = rb"\$MeshFormat\s+[\d.]+\s+1\s"
_RESAVE = "save it again from Gmsh in format 4.1 or 2.2"


def is_msh(content: bytes) -> bool:
    """Return whether a file begins as Gmsh's files do, whatever its name."""
    return b"$MeshFormat" in content[:10_000].replace(b"\0", b"")


def read_msh(content: bytes) -> Drawing:
    """Read the content of a .msh file."""
    binary = re.search(_BINARY, content[:10_000]) is not None
    if not binary:
        content = re.sub(r"\n\s+", "\n", decode(content)).encode()
    version = _version(content)
    mesh = _nodes_and_elements(content, version, binary)
    blocks = corners_of(mesh)
    triangles = all_triangles(blocks)
    names = _names(content)
    # In version 2 an element carries its group. From 4 on, the entity that holds it has groups.
    physical = None if version == "2.2" else _entity_groups(content, version, binary)
    tags = mesh.cell_data.get("gmsh:physical" if physical is None else "gmsh:geometrical", [])
    groups = []
    for block, block_tags in zip(blocks, tags, strict=False):
        dimension = block.shape[1] - 1
        for tag, corners in split_by(block_tags, block):
            numbers = [tag] if physical is None else physical.get((dimension, tag), [])
            # A negative number only turns the elements round, and 0 stands for no group.
            for number in filter(None, map(abs, numbers)):
                groups.append(Group(names.get((dimension, number)), number, corners))
    if names and not groups:
        raise MeshFault(
            "names physical groups, but no element is in one. Format 2.2 loses them when all "
            "elements are saved: switch off Mesh.SaveAll (-save_all), or save in format 4.1"
        )
    return Drawing(
        mesh.points, triangles, tuple(group for group in groups if group.corners.shape[1] > 1)
    )


def _section(content: bytes, name: str, *, needed: bool = True) -> bytes:
    start = re.search(rf"\${name}[ \t\r]*\n".encode(), content)
    if start is None and not needed:
        return b""
    end = content.find(f"$End{name}".encode(), start.end()) if start else -1
    if start is None or end < 0:
        raise MeshFault(f"is truncated or incomplete: it has no whole section ${name}")
    return content[start.end() : end]


def _version(content: bytes) -> str:
    stated = float(_section(content, "MeshFormat").split()[0])
    if b"$PartitionedEntities" in content:
        raise MeshFault(f"is partitioned: {_RESAVE}, without partitions")
    if b"$ParametricNodes" in content:
        raise MeshFault(f"has parametric nodes: {_RESAVE}, without Mesh.SaveParametric")
    if 2 <= stated < 3:
        return "2.2"
    if stated not in (4.0, 4.1):
        raise MeshFault(f"is in Gmsh format {stated:g}: {_RESAVE}")
    return f"{stated:.1f}"


def _nodes_and_elements(content: bytes, version: str, binary: bool) -> Any:
    header, nodes, elements = (
        _section(content, name) for name in ("MeshFormat", "Nodes", "Elements")
    )
    if version == "2.2":
        check_node_count(int(nodes.split(maxsplit=1)[0]))
    else:
        check_node_count(_reader(nodes[:200], binary, _size_type(content))("size", 2)[1])
    sections = {
        b"MeshFormat": re.sub(rb"^\s*\S+", version.encode(), header),
        b"Nodes": nodes,
        b"Elements": elements,
    }
    # meshio reads through NumPy, which wants a real file.
    with tempfile.TemporaryFile() as file:
        for name, body in sections.items():
            file.write(b"$%b\n%b$End%b\n" % (name, body, name))
        file.seek(0)
        return meshio.gmsh.main.read_buffer(file)


def _names(content: bytes) -> dict[Tag, str]:
    text = decode(_section(content, "PhysicalNames", needed=False))
    entries = re.findall(r'^\s*(\d)[ \t]+(\d+)[ \t]+"?(.*?)"?[ \t]*$', text, re.MULTILINE)
    return {(int(dimension), int(number)): name for dimension, number, name in entries if name}


def _size_type(content: bytes) -> str:
    return f"u{int(_section(content, 'MeshFormat').split()[2])}"


def _reader(body: bytes, binary: bool, size_type: str) -> Callable[[str, int], list[Any]]:
    """Return a function that takes the next so many values: of "int", "size" or "double"."""
    types = {"int": np.dtype("i4"), "size": np.dtype(size_type), "double": np.dtype("f8")}
    stream, words = io.BytesIO(body), iter(body.split())

    def take(kind: str, count: int) -> list[Any]:
        if binary:
            return np.frombuffer(
                stream.read(count * types[kind].itemsize), types[kind], count
            ).tolist()
        return [(float if kind == "double" else int)(next(words)) for _ in range(count)]

    return take


def _entity_groups(content: bytes, version: str, binary: bool) -> dict[Tag, list[int]]:
    body = _section(content, "Entities", needed=False)
    if not body:
        return {}
    take = _reader(body, binary, _size_type(content))
    groups = {}
    for dimension, count in enumerate(take("size", 4)):
        for _ in range(count):
            (tag,) = take("int", 1)
            take("double", 3 if dimension == 0 and version == "4.1" else 6)  # Its bounding box.
            groups[dimension, tag] = take("int", *take("size", 1))
            if dimension > 0:
                take("int", *take("size", 1))  # The entities that bound it.
    return groups
