"""Moving the mesh with the front."""

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import kernel


@kernel
def carry(
    out: Floats, change: Floats, nodes: Indices, entries: Indices, gradient: Floats, shift: Floats
) -> None:
    """Turn a change of temperature at fixed places into one at nodes that move by `shift`.

    That of `nodes[k]` is `change[entries[k]]`.
    """
    for k in range(len(nodes)):
        i = nodes[k]
        out[i] = change[entries[k]] + gradient[i, 0] * shift[i, 0] + gradient[i, 1] * shift[i, 1]
