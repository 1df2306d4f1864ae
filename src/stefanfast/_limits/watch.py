"""Follows the limited quantities through a run, and judges how it kept its limits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats, Mask
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.stepper import Stepper
from stefanfast._limits.options import LIMITS
from stefanfast._limits.quantity import Quantity
from stefanfast._limits.side import Side
from stefanfast._plant.plant import Plant
from stefanfast._records import LimitCheck, Trajectory


class Readings:
    """The quantities of some sides at the start and after each step of a stepper."""

    def __init__(self, stepper: Stepper, sides: Sequence[Side]) -> None:
        self._stepper = stepper
        self._first = stepper.plant
        self._sides = sides
        self._plant: Plant | None = None
        self._quantities: list[Quantity | None] = []
        self._rows: list[list[float]] = []

    def follow(self, step: Step) -> None:
        """At the start the front is taken to stand still."""
        if not self._sides or (self._rows and not step.length):
            return
        if step.plant is not self._plant:
            self._plant = step.plant
            self._quantities = [side.on(step.plant, self._first) for side in self._sides]
        rate = self._stepper.final_rate() if step.length else None
        now = step.plant.instant(step.z, rate, step.t, step.u)
        self._rows.append([np.nan if q is None else q.value(now) for q in self._quantities])

    def values(self, rows: int) -> dict[Side, Floats]:
        """The first rows of each."""
        return dict(zip(self._sides, np.array(self._rows[:rows]).T, strict=True))


class LimitWatch:
    """Checks one run. A quantity that is a column of its history is taken from there."""

    def __init__(self, stepper: Stepper, sides: Sequence[Side]) -> None:
        self._plant = stepper.plant
        self._sides = sides
        others = [side for side in self._sides if side.limit.quantity in ("temperature", "power")]
        self._readings = Readings(stepper, others)
        self.follow = self._readings.follow

    def values(self, run: Trajectory) -> dict[Side, Floats]:
        read = self._readings.values(len(run.t))
        return {s: read[s] if s in read else getattr(run, s.limit.quantity) for s in self._sides}

    def checked(self, run: Trajectory) -> Trajectory:
        """The run with its checks, and with a warning for each limit that it broke."""
        checks = [
            check(side, run.t, values, side.span(self._plant, values))
            for side, values in self.values(run).items()
        ]
        broken = tuple(f"{run.name}: {breach(c)}" for c in checks if not c.held)
        return replace(run, limits=tuple(checks), warnings=run.warnings + broken)


def check(side: Side, times: Floats, values: Floats, span: float) -> LimitCheck:
    bound = side.bound(times)
    beyond = np.nan_to_num(side.sign * (values - bound), nan=-np.inf)
    worst = beyond.argmax()
    return LimitCheck(
        name=side.name,
        quantity=side.limit.quantity,
        side=side.word,
        value=values,
        bound=bound,
        excess=max(float(beyond[worst]), 0.0),
        time=float(times[worst]),
        held=bool(beyond[worst] <= LIMITS.tolerance * span),
        margin=np.zeros_like(times),
        binding=np.empty((0, 2)),
    )


def breach(found: LimitCheck) -> str:
    way = "above its max" if found.side == "max" else "below its min"
    return (
        f"the limit '{found.name}' is broken by {found.excess:.3g}, {way}, at t = {found.time:.4g}"
    )


def spans(times: Floats, rows: Mask) -> Floats:
    """The first and the last time of each unbroken sequence of these rows."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return np.column_stack([times[edges[::2]], times[edges[1::2] - 1]])
