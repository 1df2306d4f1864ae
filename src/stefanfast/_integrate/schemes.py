"""One-step schemes, each as a chain of substeps that share one matrix.

A substep is an implicit Euler step to its stage, then an extrapolation with the same rate to its
own end. All the Euler steps of a scheme are equally long.
"""

from typing import NamedTuple


class Substep(NamedTuple):
    """Times are in units of the step τ. The stage's state is z(t) + bias τ² z''(t)."""

    start: float
    length: float
    euler: float
    bias: float = 0.0


Scheme = tuple[Substep, ...]

_GAMMA = 1 - 0.5**0.5
_EULER = _GAMMA * (1 - 2 * _GAMMA) / (1 - _GAMMA)

# An Euler step h adds h²/2 to the bias, and the substeps' ends are off by +h²/4, -h²/4 and nothing.
FRACTIONAL_STEP: Scheme = (
    Substep(0.0, _GAMMA, _EULER, _EULER**2 / 2),
    Substep(_GAMMA, 1 - 2 * _GAMMA, _EULER, _EULER**2 * 3 / 4),
    Substep(1 - _GAMMA, _GAMMA, _EULER, _EULER**2 / 4),
)
"""The fractional-step-theta scheme. It damps the stiffest modes only by 0.7 a step."""

_SHORT = 1 / (3 + 6**0.5)
_LONG = (1 - _SHORT) / 2

# The substeps' ends are off by -h²/4, -h²/2 and nothing.
OVER_WAVES: Scheme = (
    Substep(0.0, _LONG, _SHORT, _SHORT**2 / 2),
    Substep(_LONG, _LONG, _SHORT, _SHORT**2 / 4),
    Substep(2 * _LONG, _SHORT, _SHORT),
)
"""The three-stage SDIRK method of second order that is L-stable, and has two equal substeps.

Its error is three times that of `FRACTIONAL_STEP`, but it damps waves that its steps pass over.
"""

AFTER_A_JUMP: Scheme = tuple(Substep(k / 6, 1 / 6, 1 / 6) for k in range(6))
"""Euler steps damp all that a jump excites. One such step for each jump keeps the second order."""

L_STABLE: Scheme = tuple(
    Substep(half + start / 2, length / 2, _GAMMA / 2)
    for half in (0.0, 0.5)
    for start, length in ((0.0, 1 - _GAMMA), (1 - _GAMMA, _GAMMA))
)
"""Two steps of the two-stage SDIRK method, for held inputs, which jump at every sample."""


def usual_scheme(oscillates: bool) -> Scheme:
    """The scheme for inputs that do not jump."""
    return OVER_WAVES if oscillates else FRACTIONAL_STEP
