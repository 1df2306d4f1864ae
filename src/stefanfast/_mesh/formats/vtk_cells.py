"""VTK's types of cell, which its legacy and its XML formats share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stefanfast._arrays import Indices
from stefanfast._mesh.formats.elements import three_dimensional
from stefanfast._mesh.formats.labels import Cells
from stefanfast._mesh.topology import MeshError

VERTEX, POLYLINE, STRIP, POLYGON = 2, 4, 6, 7
_IGNORED = (0, 1, VERTEX)
# Where the corners stand among the nodes, for cells of every order.
_CORNERS = {
    **dict.fromkeys((3, 21, 35, 68, 75), (0, 1)),
    **dict.fromkeys((5, 22, 34, 69, 76), (0, 1, 2)),
    **dict.fromkeys((9, 23, 28, 30, 70, 77), (0, 1, 2, 3)),
    8: (0, 1, 3, 2),
}
_SOLIDS = {*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75)}
_SOLIDS |= {*range(78, 82)}


def cell_blocks(
    types: Indices,
    starts: Indices,
    sizes: Indices,
    nodes: Indices,
    arrays: Mapping[str, NDArray[Any]],
) -> Iterator[Cells]:
    """Yield the cells by shape. Each has `sizes` entries of `nodes`, from `starts` on."""
    if len(types) != len(starts) or (starts + sizes > len(nodes)).any() or (starts < 0).any():
        raise MeshError("is damaged: its lists of cells, of their types and of their nodes differ")
    if _SOLIDS.intersection(np.unique(types).tolist()):
        raise three_dimensional()
    tables = {
        name: values.reshape(len(types), -1)
        for name, values in arrays.items()
        if values.size and len(types) and values.size % len(types) == 0
    }
    for kind, size in np.unique(np.column_stack([types, sizes]), axis=0).tolist():
        if kind not in _IGNORED:
            cells = np.flatnonzero((types == kind) & (sizes == size))
            pieces = np.array(_pieces(kind, size))
            corners = nodes[starts[cells, None, None] + pieces].reshape(-1, pieces.shape[1])
            owners = np.repeat(cells, len(pieces))
            yield Cells(corners, {name: table[owners] for name, table in tables.items()})


def _pieces(kind: int, size: int) -> list[tuple[int, ...]]:
    """Return the places of the corners of each element that a cell holds."""
    width = {POLYLINE: 2, STRIP: 3}.get(kind)
    if width and size >= width:
        return [tuple(range(first, first + width)) for first in range(size - width + 1)]
    if kind == POLYGON and size in (3, 4):
        return [tuple(range(size))]
    if kind in _CORNERS and size >= len(_CORNERS[kind]):
        return [_CORNERS[kind]]
    raise MeshError(
        f"has cells of VTK's type {kind} with {size} nodes. Only triangles and quadrilaterals can "
        "be used: in ParaView, apply the filter Tetrahedralize"
    )
