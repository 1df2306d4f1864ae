"""Where the parts of a mesh's boundary lie, in words."""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh.mesh import Mesh
from stefanfast._mesh.plane import edge_lengths


def describe_parts(mesh: Mesh) -> list[str]:
    """Return a line for each part, with all its names, its extent and its length."""
    names: dict[bytes, list[str]] = {}
    for name, rows in mesh.parts.items():
        names.setdefault(rows.tobytes(), []).append(name)
    # Rounding noise would print as a range, or as 1e-17 for a zero.
    decimals = 7 - int(np.floor(np.log10(np.ptp(mesh.points, axis=0).max())))
    lines = []
    for same in names.values():
        edges = mesh.welded[mesh.boundary[mesh.parts[same[0]]]]
        ends = mesh.points[edges]
        x, y = (_span(values) for values in ends.round(decimals).T)
        length = edge_lengths(ends).sum()
        stretches = np.count_nonzero(~np.isin(edges[:, 0], edges[:, 1]))
        apart = f", in {stretches} stretches" if stretches > 1 else ""
        lines.append(f"{' or '.join(same)}: x = {x}, y = {y}, length {length:.6g}{apart}")
    return lines


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{end + 0.0:.6g}" for end in (values.min(), values.max())))
