"""What a plan must keep beside the wanted front, and what it pays for an excess.

The price is in the units of the tracking cost, in which a miss by the whole domain costs 1. A limit
is so dear that it is kept whenever it can be. A margin, the rule against melting back and the power
of a loop give way to it, and a wanted gradient or deflection is traded against the front.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from stefanfast._arrays import Floats, Mask
from stefanfast._case import Case, Formula, Limit
from stefanfast._case.settings import WANTED
from stefanfast._limits.loop_power import power_sides
from stefanfast._limits.side import RATES, Side, sides_of
from stefanfast._planning.options import DEMANDS
from stefanfast._planning.target import TargetFront
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.plant import Plant
from stefanfast._records import NO_MELTING_BACK, Link

Spread = tuple[Floats, Floats]
"""Some times, and a closed loop's standard deviation of a quantity at each."""


@dataclass(frozen=True, eq=False)
class Demand:
    """A side of a limit, tightened by a margin that depends on the time."""

    kind: Literal["limit", "margin", "default", "power", "wanted"]
    side: Side
    margin: Callable[[Floats], Floats] = np.zeros_like

    def beyond(self, times: Floats, values: Floats) -> Floats:
        """How far the values are on the wrong side. It is -inf where there are none."""
        beyond = self.side.sign * (values - self.side.bound(times)) + self.margin(times)
        if self.kind == "power":
            # Like a margin, the reserve grows from nothing, since the start may rest on the limit.
            given = np.abs(values[beyond <= 0]).max(initial=0.0)
            beyond += (
                DEMANDS.reserve * given * np.minimum(times / (DEMANDS.rise * times[-1] or 1), 1)
            )
        return np.nan_to_num(beyond, nan=-np.inf)

    def unit(self, plant: Plant, values: Floats) -> float:
        """That in which an excess is counted."""
        side = self.side
        if self.kind == "wanted":
            return side.typical(plant, side.bound(np.linspace(0, plant.case.time.end, 11)))
        if self.kind in ("default", "power"):
            return side.typical(plant, values)
        return side.span(plant, values)

    def price(self, in_time: Floats) -> Floats:
        """That of a unit of excess at each time. `in_time` are the roots of the cost's weights."""
        if self.kind != "wanted":
            return np.full(len(in_time), DEMANDS.dear if self.kind == "limit" else DEMANDS.firm)
        is_length = self.side.limit.quantity == "deflection"
        return ((DEMANDS.deflection if is_length else DEMANDS.gradient) * in_time) ** 2

    @property
    def tolerance(self) -> float:
        """The excess that is not worth another run."""
        return {"limit": DEMANDS.kept, "default": DEMANDS.kept}.get(self.kind, DEMANDS.roughly)


def demands_of(case: Case) -> list[Demand]:
    """Those that need no closed loop. A least growth rate in the case replaces the default."""
    sides = sides_of(case)
    demands = [Demand("limit", side) for side in sides] + wanted_demands(case)
    if not any(side.limit.quantity in RATES and side.sign < 0 for side in sides):
        rule = Side(NO_MELTING_BACK, "reference", Limit(quantity="growth_rate"), -1, Formula("0"))
        demands.append(Demand("default", rule))
    return demands + [Demand("power", side) for side in power_sides(case)]


def wanted_demands(case: Case) -> list[Demand]:
    """A wanted value is a least and a largest one, each at a low price."""
    return [
        Demand("wanted", Side(name, f"reference.{name}", Limit(quantity=name), sign, formula))
        for name in WANTED
        for formula in [getattr(case.reference, name)]
        for sign in (-1, 1)
        if formula is not None
    ]


def margin_demands(
    spreads: Mapping[Side, Spread], first_room: Mapping[Side, float], settle: float
) -> list[Demand]:
    """Neither the start nor the closed loop's first moves are the plan's to change.

    So until `settle` a margin is no larger than it is then, and grows from the room at the start.
    """

    def margin(side: Side, times: Floats) -> Floats:
        ramp = np.minimum(times / settle, 1.0) if settle else 1.0
        spread = np.interp([times, np.maximum(times, settle)], *spreads[side]).min(axis=0)
        whole = side.limit.margin * spread
        return whole - (1 - ramp) * (whole - max(first_room[side], 0.0)).clip(0)

    return [Demand("margin", side, partial(margin, side)) for side in spreads]


def where_wanted_to_grow(
    target: TargetFront, plants: Sequence[Plant], links: Sequence[Link], inputs: Feedforward
) -> Mask:
    """For each time of a run, whether `settle` is over and the wanted front grows.

    It grows where a particle of the charge on the run's front gets deeper into the wanted solid.
    """
    end = plants[0].case.time.end
    moment = 1e-4 * end
    found = []
    for plant, link in zip(plants, links, strict=True):
        rows = slice(int(link is not links[0]), None)
        times = link.t[rows]
        growing = np.zeros(len(times), bool)
        late = times >= max(target.settle, moment)
        if plant.mesh.front and late.any():
            wanted = target.on(plant, link.t[0])
            corners = np.array([plant.corners(z) for z in link.states[rows][late]])
            pulls = np.array([plant.charge_velocity(t, inputs(t)) for t in times[late]])
            before = wanted.distance(corners - moment * pulls[:, None], times[late] - moment)[0]
            speeds = (wanted.distance(corners, times[late])[0] - before) / moment
            weights = plant.front.weights(corners[0])
            weights /= weights.sum()
            least = DEMANDS.growing * np.abs(speeds) @ weights
            growing[late] = speeds @ weights > least + DEMANDS.slowest * plant.diameter / end
        found.append(growing)
    return np.concatenate(found)
