"""Moving the mesh with the front."""

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import kernel


@kernel
def extend(table: Floats, coordinates: Indices, displacement: Floats, size: int) -> Floats:
    """Spread the front's displacement: row i of `table` gives the shift of `coordinates[i]`."""
    out = np.zeros(size)
    for i in range(len(coordinates)):
        total = 0.0
        for j in range(len(displacement)):
            total += table[i, j] * displacement[j]
        out[coordinates[i]] = total
    return out


@kernel
def carry(change: Floats, nodes: Indices, gradient: Floats, shift: Floats, out: Floats) -> None:
    """Turn a change of temperature at fixed places into one at nodes that move by `shift`."""
    for i in nodes:
        out[i] = change[i] + gradient[i, 0] * shift[i, 0] + gradient[i, 1] * shift[i, 1]


@kernel
def pull_back(table: Floats, coordinates: Indices, rows: Floats, vectors: Floats) -> Floats:
    """The transpose of `extend`, for weights on the nodes' shifts along `vectors`."""
    out = np.zeros((len(rows), table.shape[1]))
    for i in range(len(coordinates)):
        node, axis = coordinates[i] // 2, coordinates[i] % 2
        for k in range(len(rows)):
            weight = rows[k, node] * vectors[node, axis]
            if weight:
                for j in range(table.shape[1]):
                    out[k, j] += weight * table[i, j]
    return out
