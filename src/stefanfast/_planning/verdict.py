"""What a planned run has kept and missed of all that was asked of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import case_error
from stefanfast._limits.options import LIMITS
from stefanfast._limits.side import Side
from stefanfast._limits.watch import breach, check, spans
from stefanfast._planning.demands import Demand
from stefanfast._planning.options import DEMANDS
from stefanfast._planning.target import TargetFront
from stefanfast._plant.options import LOOPS
from stefanfast._plant.plant import Plant
from stefanfast._records import LimitCheck, Trajectory


def judged(
    plant: Plant,
    target: TargetFront,
    demands: Sequence[Demand],
    run: Trajectory,
    values: Mapping[Side, Floats],
) -> Trajectory:
    """The run with its checks and its warnings. Raises InputError if it breaks a limit."""
    margins = {demand.side: demand for demand in demands if demand.kind == "margin"}
    checks = []
    warnings: list[str] = []
    for demand in demands:
        side = demand.side
        unit = demand.unit(plant, values[side])
        if demand.kind == "wanted":
            warnings += _missed_value(demand, run, values[side], unit, target.settle)
        elif demand.kind == "power":
            warnings += _leaning(demand, run, values[side], unit)
        elif demand.kind != "margin":
            found = _checked(margins.get(side, demand), run.t, values[side], unit)
            if demand.kind == "limit":
                warnings += _lacking_margin(found, run.t, unit)
            elif not found.held:
                warnings.append(_melting_back(found))
            if demand.kind == "limit" or len(found.binding):
                checks.append(found)
    _stop_if_broken(plant, checks[: sum(demand.kind == "limit" for demand in demands)])
    warnings[:0] = _missed_front(plant, run, target, checks)
    texts = tuple(f"{run.name}: {text}" for text in warnings)
    return replace(run, limits=tuple(checks), warnings=run.warnings + texts)


def _checked(demand: Demand, times: Floats, values: Floats, span: float) -> LimitCheck:
    binds = demand.beyond(times, values) > -LIMITS.binding * span
    binds[0] = False
    found = check(demand.side, times, values, span)
    return replace(found, margin=demand.margin(times), binding=spans(times, binds))


def _stop_if_broken(plant: Plant, checks: Sequence[LimitCheck]) -> None:
    broken = [found for found in checks if not found.held]
    if not broken:
        return
    rivals = [f"'{found.name}'" for found in checks if found.held and len(found.binding)]
    beside = f" beside {' and '.join(rivals)}" if rivals else ""
    cause = (
        f"no input within its bounds and rate limits keeps {'them all' if broken[1:] else 'it'}"
        f"{beside}. In the plan with the least excess, {'; '.join(map(breach, broken))}. Ease a "
        "limit or let it start later, widen the bounds, or add inputs"
    )
    raise case_error(plant.case, "limit", cause)


def _lacking_margin(found: LimitCheck, times: Floats, span: float) -> Iterator[str]:
    room = np.nan_to_num(np.abs(found.value - found.bound), nan=np.inf)
    lacking = (1 - DEMANDS.lacking) * found.margin - room
    worst = lacking.argmax()
    if lacking[worst] > DEMANDS.roughly * span:
        yield (
            f"the plan cannot leave the limit '{found.name}' the margin for its closed loop: "
            f"at t = {times[worst]:.4g} it leaves {room[worst]:.3g} of {found.margin[worst]:.3g}"
        )


def _leaning(demand: Demand, run: Trajectory, asked: Floats, unit: float) -> Iterator[str]:
    """The run itself says so where a loop is past its limit."""
    side = demand.side
    is_within = side.sign * (asked - side.bound(run.t)) <= 0
    rows = np.flatnonzero(is_within & (demand.beyond(run.t, asked) > -LIMITS.binding * unit))
    share = run.step[rows].sum() / run.t[-1]
    if share > LOOPS.leaning:
        start = run.t[rows[0]] - run.step[rows[0]]
        yield (
            f"the plan holds the loop {side.name!r} all but saturated at its "
            f"{'most' if side.sign > 0 else 'least'} power for {share:.1%} of the run, between "
            f"t = {start:.4g} and t = {run.t[rows[-1]]:.4g}, which leaves a feedback no room; "
            f"widen {side.key}, or ask for less"
        )


def _melting_back(found: LimitCheck) -> str:
    return (
        f"the best plan melts back at a rate of up to {found.excess:.3g} (at t = {found.time:.4g}) "
        "while the wanted front grows; widen the bounds, add inputs or raise reference.settle"
    )


def _missed_value(
    demand: Demand, run: Trajectory, values: Floats, unit: float, settle: float
) -> Iterator[str]:
    beyond = np.where(run.t >= settle, demand.beyond(run.t, values), 0.0)
    worst = beyond.argmax()
    if beyond[worst] > DEMANDS.missed * unit:
        way = "above" if demand.side.sign > 0 else "below"
        yield (
            f"the best plan stays up to {beyond[worst]:.3g} {way} {demand.side.key} (at "
            f"t = {run.t[worst]:.4g}); widen the bounds, add inputs or ask for less"
        )


def _missed_front(
    plant: Plant, run: Trajectory, target: TargetFront, checks: Sequence[LimitCheck]
) -> Iterator[str]:
    """A wanted deflection may differ from the wanted front's own."""
    deflection = plant.case.reference.deflection
    allowed = target.tolerance + (0.0 if deflection is None else deflection(t=run.t))
    distance = np.abs(run.deviation) * (run.t >= target.settle)
    missed = distance > allowed
    if not missed.any():
        return
    before_any = np.cumsum(np.isfinite(run.front).any(axis=(1, 2))) == 0
    late = run.t[missed & before_any]
    if len(late):
        yield (
            f"no front has formed by t = {late[-1]:.4g}, and the plan cannot steer before there "
            "is one; start nearer the melting point, or give reference.input"
        )
        return
    names = dict.fromkeys(f"'{found.name}'" for found in checks if len(found.binding))
    advice = "widen the bounds, add inputs, lower reference.smoothing or ask for less"
    if names:
        advice = f"it is held back by {' and '.join(names)}"
    yield (
        f"the best plan stays up to {distance.max():.3g} from the wanted front (at "
        f"t = {run.t[distance.argmax()]:.4g}), more than the tolerance {target.tolerance:.3g}; "
        f"{advice}"
    )
