"""Gmsh's own format, in versions 2 and 4, as text or binary, after the Gmsh reference manual.

Gmsh itself must not open a user's file, since it runs commands that it finds there.
"""

import re
from dataclasses import replace

import numpy as np

from stefanfast._case.text import decode
from stefanfast._mesh.drawing import Drawing, Group
from stefanfast._mesh.formats.elements import assemble, dimension_of
from stefanfast._mesh.formats.msh_sections import (
    Layout,
    Section,
    Tag,
    read_elements,
    read_entities,
    read_nodes,
)
from stefanfast._mesh.formats.source import Source, cut_short
from stefanfast._mesh.topology import MeshError

_BINARY = rb"\$MeshFormat\s+[\d.]+\s+1\s"


def is_msh(content: bytes) -> bool:
    """Return whether a file begins as Gmsh's files do, whatever its name."""
    return b"$MeshFormat" in content[:10_000].replace(b"\0", b"")


def read(source: Source) -> Drawing:
    """Read a .msh file. Where a dimension has no physical groups, its entities stand in."""
    content = source.content
    if not is_msh(content):
        if b"$MeshFormat".startswith(content.strip()):
            raise cut_short("its header")
        raise MeshError("is not a Gmsh mesh, which begins with $MeshFormat")
    if not re.search(_BINARY, content[:10_000]):
        content = decode(content).encode()
    layout = _layout(content)
    parametric = layout.version < 3 and b"$ParametricNodes" in content
    tags, points = read_nodes(_section(content, "Parametric" * parametric + "Nodes", layout))
    entities: dict[Tag, tuple[int, list[int]]] = {}
    for name in ("Entities", "PartitionedEntities"):
        if f"${name}".encode() in content:
            entities |= read_entities(_section(content, name, layout))
    names = _names(content, layout)
    physical: list[Group] = []
    elementary: list[Group] = []
    blocks = read_elements(_section(content, "Elements", layout))
    for block, entity, group in blocks:
        dimension = dimension_of(block)
        entity, numbers = entities.get((dimension, entity), (entity, [group]))
        elementary += [Group(None, entity, block)] if entity else []
        # A negative number only turns the elements round, and 0 stands for no group.
        for number in filter(None, map(abs, numbers)):
            physical.append(Group(names.get((dimension, number)), number, block))
    if names and blocks and not physical:
        raise MeshError(
            "names physical groups, but no element is in one. Format 2.2 loses them when all "
            "elements are saved: switch off Mesh.SaveAll (-save_all), or save in format 4.1"
        )
    regions, region_source = _of_dimension(2, "surfaces", physical, elementary)
    curves, part_source = _of_dimension(1, "curves", physical, elementary)
    drawing = assemble(points, [block for block, *_ in blocks], regions + curves, "", tags)
    return replace(drawing, region_source=region_source, part_source=part_source)


def _of_dimension(
    dimension: int, kind: str, physical: list[Group], elementary: list[Group]
) -> tuple[list[Group], str]:
    if groups := [group for group in physical if dimension_of(group.corners) == dimension]:
        return groups, f"Gmsh's physical {kind}"
    groups = [group for group in elementary if dimension_of(group.corners) == dimension]
    return groups, f"the numbers of Gmsh's {kind}, since there are no physical ones"


def _section(content: bytes, name: str, layout: Layout) -> Section:
    start = re.search(rf"\${name}[ \t\r]*\n".encode(), content)
    if start is None:
        raise MeshError(f"is cut short or incomplete: it has no section ${name}")
    end = content.find(f"$End{name}".encode(), start.end())
    if end < 0:
        raise cut_short(f"the section ${name}")
    return Section(content, name, start.end(), end, layout)


def _layout(content: bytes) -> Layout:
    header = _section(content, "MeshFormat", Layout(0))
    version, binary, size = header.floats(3).tolist()
    if not (2 <= version < 3 or version in (4.0, 4.1)):
        raise MeshError(
            f"is in Gmsh format {version:g}: save it again from Gmsh in format 4.1 or 2.2"
        )
    if not binary:
        return Layout(version)
    header.line()
    return Layout(version, "<" if header.binary(1, np.dtype("<i4"))[0] == 1 else ">", int(size))


def _names(content: bytes, layout: Layout) -> dict[Tag, str]:
    if b"$PhysicalNames" not in content:
        return {}
    section = _section(content, "PhysicalNames", layout)
    text = decode(content[section.position : section.end])
    entries = re.findall(r'^\s*(\d)[ \t]+(\d+)[ \t]+"?(.*?)"?[ \t]*$', text, re.MULTILINE)
    return {(int(dimension), int(number)): name for dimension, number, name in entries if name}
