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
    places: Indices,
    moves: Floats,
    change: Floats,
    entries: Indices,
    gradient: Floats,
) -> None:
    """Turn a change of temperature at fixed places into one at nodes that move.

    That of node i is `change[entries[i]]`, or none if there is no such entry. `shift` is set to
    `moves[places]`, and is flat as `gradient` is.
    """
    for i in range(len(entries)):
        x, y = moves[places[2 * i]], moves[places[2 * i + 1]]
        shift[2 * i], shift[2 * i + 1] = x, y
        carried = gradient[2 * i] * x + gradient[2 * i + 1] * y
        out[i] = change[entries[i]] + carried if entries[i] < len(change) else 0.0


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


@kernel
def correct(
    rate: Floats, change: Floats, responses: Floats, before: Floats, after: Floats, h: float
) -> None:
    """Add (after - before) responses to `change`, and then change / h to `rate`.

    There must be an input. The last one's response shares its pass with the rate.
    """
    last = len(before) - 1
    for k in range(last):
        difference = after[k] - before[k]
        for i in range(len(change)):
            change[i] += difference * responses[k, i]
    difference = after[last] - before[last]
    for i in range(len(change)):
        change[i] = own = change[i] + difference * responses[last, i]
        rate[i] += own / h
