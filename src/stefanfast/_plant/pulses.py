"""When the disturbances act, and how strongly."""

from dataclasses import dataclass

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, Uniform


@dataclass(frozen=True, eq=False)
class Pulses:
    """Each disturbance's start, end and size: a random draw, or 1 as the factor of its formula."""

    starts: Floats
    ends: Floats
    sizes: Floats

    @property
    def edges(self) -> Floats:
        return np.append(self.starts, self.ends)[np.tile(self.sizes != 0, 2)]

    def amplitudes(self, t: float) -> Floats:
        return self.sizes * ((self.starts <= t) & (t < self.ends))


def draw_pulses(case: Case, draw: int | None) -> Pulses:
    """The pulses of one draw, which depend on the seed and on nothing that a design changes.

    With None for `draw` they are all off.
    """
    starts = np.array([pulse.start for pulse in case.disturbances], dtype=float)
    ends = starts + [pulse.duration for pulse in case.disturbances]
    if draw is None:
        return Pulses(starts, ends, np.zeros(len(starts)))
    shares = np.random.default_rng([case.seed, draw]).random(len(starts))
    values = [p.temperature if p.flux is None else p.flux for p in case.disturbances]
    sizes = [
        np.interp(share, [0, 1], value.uniform) if isinstance(value, Uniform) else 1.0
        for share, value in zip(shares, values, strict=True)
    ]
    return Pulses(starts, ends, np.array(sizes, dtype=float))
