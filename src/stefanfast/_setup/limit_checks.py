"""What can be told of a case's limits before any run: their places, each other, and the start."""

from itertools import product

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Limit, case_error
from stefanfast._case.body import charge_names
from stefanfast._case.names import find, fold, shown, suggest
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._limits.options import LIMITS
from stefanfast._limits.side import GRADIENTS, RATES, Side, sides_of
from stefanfast._linear.output_checks import outside
from stefanfast._planning.guess import first_inputs
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant

_PROBES = 1001
_MOMENT = 1e-3  # of the shortest step
# In each pair the first is never above the second.
_ORDERED = [("coldest", "hottest"), ("least_growth_rate", "growth_rate")]


def check_limits(plant: Plant) -> None:
    case = plant.case
    for index, limit in enumerate(case.limits):
        objection = _objection(plant, limit)
        if objection:
            raise case_error(case, f"limit.{limit.name or index}.{objection[0]}", objection[1])
    sides = sides_of(case)
    times = np.union1d(np.linspace(0, case.time.end, _PROBES), plant.jumps)
    for low, high in product(sides, sides):
        if low.sign < high.sign and _never_above(low.limit, high.limit):
            _check_room(plant, low, high, times)
    if sides:
        now = _start(plant, any(side.limit.quantity in RATES + GRADIENTS for side in sides))
        for side in sides:
            _check_start(plant, side, now)


def _objection(plant: Plant, limit: Limit) -> tuple[str, str] | None:
    if limit.start > plant.case.time.end:
        return "start", f"lies after time.end = {plant.case.time.end:g}"
    if limit.quantity == "fastest" and plant.case.flow is None:
        return "quantity", "the melt does not flow: add a table [flow]"
    if limit.at is not None:
        return outside(plant, limit.at)
    if limit.on is not None:
        return plant.outline.objection(limit.on, limit.x, limit.y)
    if limit.region is None:
        return None
    known = dict.fromkeys(["charge", *plant.mesh.regions])
    if find(limit.region, known) is not None:
        return None
    melting = charge_names(plant.case)
    if find(limit.region, melting) is None:
        others = suggest(limit.region, known, "regions")
        return "region", f"there is no region {shown(limit.region)}. {others}"
    if len({fold(name) for name in melting}) > 1 and plant.case.regions:
        return "region", 'it is a part of the charge, whose parts mix: give "charge"'
    return None


def _never_above(first: Limit, second: Limit) -> bool:
    places = [(limit.at, limit.on, limit.x, limit.y, limit.region) for limit in (first, second)]
    same = first.quantity == second.quantity and places[0] == places[1]
    return same or (first.quantity, second.quantity) in _ORDERED


def _check_room(plant: Plant, low: Side, high: Side, times: Floats) -> None:
    least = low.bound(times)
    most = high.bound(times)
    worst = np.nan_to_num(least - most, nan=-np.inf).argmax()
    if least[worst] > most[worst]:
        cause = (
            f"it contradicts {high.key}: at t = {times[worst]:.4g} '{low.name}' must be at least "
            f"{least[worst]:.6g}, and '{high.name}' at most {most[worst]:.6g}. The least excess "
            f"is {(least - most)[worst] / 2:.3g} for each"
        )
        raise case_error(plant.case, low.key, cause)


def _start(plant: Plant, with_rate: bool) -> Instant:
    u = first_inputs(plant)
    z = plant.initial_state(u)
    now = plant.instant(z, None, 0.0, u)
    if plant.case.initial.steady or not with_rate:
        return now
    moment = _MOMENT * plant.case.time.min_step
    newton = SimplifiedNewton(Jacobians(plant))
    newton.refresh(now, moment)
    return plant.instant(z, newton.correction(plant.residual(now)) / moment, 0.0, u)


def _check_start(plant: Plant, side: Side, now: Instant) -> None:
    quantity = side.on(plant, plant)
    if quantity is None:
        return
    value = quantity.value(now)
    (bound,) = side.bound(np.zeros(1))
    excess = side.sign * (value - bound)
    if excess > LIMITS.at_start * side.typical(plant, np.array([value])):
        cause = (
            f"the initial state already breaks '{side.name}' by {excess:.3g}: "
            f"{side.limit.quantity} is {value:.6g} at t = 0, and the {side.word} is {bound:.6g}. "
            "Change the start, or give the limit a later start"
        )
        raise case_error(plant.case, side.key, cause)
