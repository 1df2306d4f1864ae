"""The passes over a whole state that each iteration of a time step makes."""

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import kernel


@kernel
def extrapolate(
    rate: Floats,
    stage: Floats,
    z: Floats,
    h: float,
    rates: tuple[Floats, Floats, Floats, Floats, Floats],
    near: float,
    far: float,
) -> None:
    """Set rate = r₀ + near (r₁ - r₂) + far (r₃ - r₄), and stage = z + h rate."""
    r0, r1, r2, r3, r4 = rates
    for i in range(len(z)):
        own = r0[i] + near * (r1[i] - r2[i]) + far * (r3[i] - r4[i])
        rate[i], stage[i] = own, z[i] + h * own


@kernel
def carry(
    out: Floats,
    shift: Floats,
    moving: Indices,
    moves: Floats,
    change: Floats,
    nodes: Indices,
    entries: Indices,
    gradient: Floats,
) -> None:
    """Turn a change of temperature at fixed places into one at nodes that move.

    That of `nodes[k]` is `change[entries[k]]`. The coordinates `moving` of `shift`, which is flat
    as `gradient` is, are first set to `moves`.
    """
    for k in range(len(moving)):
        shift[moving[k]] = moves[k]
    for k in range(len(nodes)):
        i = nodes[k]
        carried = gradient[2 * i] * shift[2 * i] + gradient[2 * i + 1] * shift[2 * i + 1]
        out[i] = change[entries[k]] + carried


@kernel
def blend(gain: Floats, offset: Floats, pair: Floats, share: float, z: Floats) -> None:
    """Set `gain` to that share of the way between a pair of gains, and add gain z to `offset`."""
    for k in range(len(offset)):
        total = 0.0
        for i in range(len(z)):
            gain[k, i] = own = pair[0, k, i] + share * (pair[1, k, i] - pair[0, k, i])
            total += own * z[i]
        offset[k] += total


@kernel
def loop_terms(
    free: Floats,
    loop: Floats,
    gain: Floats,
    stage: Floats,
    change: Floats,
    responses: Floats,
    u: Floats,
) -> None:
    """Set loop = gain responsesᵀ, and add loop u - gain (stage + change) to `free`."""
    for k in range(len(u)):
        for j in range(len(u)):
            total = 0.0
            for i in range(gain.shape[1]):
                total += gain[k, i] * responses[j, i]
            loop[k, j] = total
            free[k] += total * u[j]
        total = 0.0
        for i in range(gain.shape[1]):
            total += gain[k, i] * (stage[i] + change[i])
        free[k] -= total
