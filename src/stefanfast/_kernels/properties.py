"""Properties that are piecewise linear in the temperature, and their exact integrals."""

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.jit import inline, kernel


@inline
def _bracket(knots: Floats, T: float, first: int, last: int, guess: int) -> tuple[int, int]:
    """The rows on either side of T, or twice the first or the last. Steps double from the guess."""
    if not knots[first] < T:
        return first, first
    if knots[last] <= T:
        return last, last
    low = high = guess
    reach = 1
    while knots[low] > T:
        high = low
        low = max(low - reach, first)
        reach *= 2
    while knots[high] <= T:
        low = high
        high = min(high + reach, last)
        reach *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= T:
            low = middle
        else:
            high = middle
    return low, high


@kernel
def heat_and_slopes(
    heat: Floats,
    slopes: Floats,
    theta: Floats,
    rate: Floats,
    nodes: Indices,
    spans: Indices,
    rows: Indices,
    knots: Floats,
    values: Floats,
    integrals: Floats,
) -> None:
    """Fill in H, H', Φ and Ψ at each site, and their derivatives by its temperature.

    Site s is the node `nodes[s]` in the material whose table has the rows from `spans[s, 0]` to
    `spans[s, 1]`, both included. The columns of `values` are the derivatives of H, Φ and Ψ at the
    `knots`, and those of `integrals` are H, Φ and Ψ. Beyond its table a property is constant.

    The search for a site's row starts at `rows[s]`, and leaves the row there for the next call.
    """
    for s in range(len(nodes)):
        T = theta[nodes[s]]
        low, high = _bracket(knots, T, spans[s, 0], spans[s, 1], rows[s])
        rows[s] = low
        above = T - knots[low]
        per_degree = 1 / (knots[high] - knots[low]) if high > low else 0.0
        for column in range(3):
            slope = (values[high, column] - values[low, column]) * per_degree
            place = column + (column > 0)
            slopes[s, place] = values[low, column] + slope * above
            heat[s, place] = (
                integrals[low, column] + (values[low, column] + slope * above / 2) * above
            )
            if column == 0:
                heat[s, 1] = slopes[s, 0] * rate[nodes[s]]
                slopes[s, 1] = slope * rate[nodes[s]]
