"""What a study grew or melted, how fast, and whether its limits held: in sentences and tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from stefanfast._records import NO_MELTING_BACK
from stefanfast._store.fingerprints import REFERENCE, UNCONTROLLED
from stefanfast._store.scales import QUANTITIES, Scales, UnitScale, scales_of

if TYPE_CHECKING:
    from stefanfast._arrays import Floats
    from stefanfast._records import LimitCheck, Trajectory
    from stefanfast._store.study import Study

# Freezing or melting that moves the front by less than this share of its whole way is not told.
_SLIGHT = 0.01
# A turn of the solid fraction is told if it goes this far beyond both of its ends.
_TURN = 0.02
_MOST_SPANS = 3
_SIDES = {"min": "at least", "max": "at most"}


def main_run(study: Study) -> Trajectory:
    """The run that a report tells of: the last controller's that finished, else the reference."""
    left_out = (UNCONTROLLED, *study.failures)
    finished = [run for name, run in study.runs.items() if name not in left_out]
    return finished[-1] if finished else next(iter(study.runs.values()))


def growth_sentences(study: Study) -> list[str]:
    """What the main run froze and melted, and how fast."""
    if not study.runs or len(main_run(study).t) == 1:
        return []
    run = main_run(study)
    scales = scales_of(study.case)
    opening = f"Up to t = {scales.time.text(run.t[-1])}"
    opening += f" in the run “{run.name}”," if len(study.runs) > 1 else ""
    if np.isnan(run.solid_fraction).all():
        first, last = (scales.area.text(area) for area in run.solid_area[[0, -1]])
        return [f"{opening} the solid's area goes from {first} to {last}."]
    return [
        f"{opening} the solid {_course(run, scales)}.",
        *_speeds(run, scales, study.case.pull is not None),
    ]


def _course(run: Trajectory, scales: Scales) -> str:
    fraction = run.solid_fraction
    low, high = sorted(fraction[[0, -1]])
    first, last = (_percent(share) for share in fraction[[0, -1]])
    turns = [fraction.argmin()] if fraction.min() < low - _TURN else []
    turns += [fraction.argmax()] if fraction.max() > high + _TURN else []
    if turns:
        stops = (
            f"{_percent(fraction[row])} at t = {scales.time.text(run.t[row])}"
            for row in sorted(turns)
        )
        return f"goes from {first} of the charge to {', to '.join(stops)}, and ends at {last}"
    if first == last:
        return f"starts and ends as {first} of the charge"
    verb = "grows" if fraction[-1] > fraction[0] else "melts"
    return f"{verb} from {first} to {last} of the charge"


def _percent(share: float) -> str:
    return Scales().share.text(round(share, 3))


def _speeds(run: Trajectory, scales: Scales, is_pulled: bool) -> list[str]:
    """How long and how fast the front froze and melted, and how far that took it."""
    if np.isnan(run.growth_rate).all():
        return ["There is no front at any time."]
    ways = np.nan_to_num(run.growth_rate * run.step)
    phases = []
    for verb, rows in (("freezes", ways > 0), ("melts", ways < 0)):
        way = abs(ways[rows].sum())
        duration = run.step[rows].sum()
        if way > _SLIGHT * np.abs(ways).sum():
            lasting = ("" if scales.time.unit else "a time of ") + scales.time.text(duration)
            phases.append(
                f"{verb} for {lasting} at a mean rate of {scales.speed.text(way / duration)}"
            )
    if not phases:
        return ["The front rests."]
    sentences = [f"Along its normal the front {', and '.join(phases)}."]
    first, last = (scales.length.text(height) for height in run.interface[[0, -1]])
    if is_pulled:
        sentences.append(f"That is {scales.length.text(abs(ways.sum()))} of material.")
    elif first != last and np.isfinite(run.growth_rate[[0, -1]]).all():
        sentences.append(f"Its mean height goes from {first} to {last}.")
    return sentences


def _last(values: Floats, steps: Floats) -> float:
    return values[-1]


def _mean(values: Floats, steps: Floats) -> float:
    return values @ steps / steps.sum() if steps.any() else values[-1]


def _largest(values: Floats, steps: Floats) -> float:
    return values.max()


# The heading of each column, its history, and how the rows that have a value are summed up.
_GROWTH: dict[str, tuple[str, Callable[[Floats, Floats], float]]] = {
    "final solid": ("solid_fraction", _last),
    "last height": ("interface", _last),
    "growth rate": ("growth_rate", _mean),
    "solid gradient": ("gradient_solid", _mean),
    "melt gradient": ("gradient_liquid", _mean),
    "peak deflection": ("deflection", _largest),
    "hottest": ("hottest", _largest),
}


def growth_table(study: Study) -> list[list[str]]:
    """A header and a row for each run. Rates and gradients are means over the time with a front."""
    scales = scales_of(study.case)
    columns = {}
    for heading, (quantity, sum_up) in _GROWTH.items():
        scale = scales.of(quantity)
        cells = []
        for run in study.runs.values():
            values = getattr(run, quantity)
            known = np.isfinite(values)
            if quantity == "interface":  # Without a front it is the charge's bottom or top.
                known = np.isfinite(run.front).any(axis=(1, 2))
            cells.append(
                scale.number(sum_up(values[known], run.step[known])) if known.any() else "-"
            )
        columns[scale.label(heading)] = cells
    return table_of(run_labels(study), columns)


def run_labels(study: Study) -> list[str]:
    """Each run's name, with the time of an early end."""
    time = scales_of(study.case).time
    labels = []
    for name, run in study.runs.items():
        label = name
        if name in study.failures:
            label += f" (stopped at t = {time.text(run.t[-1], 4)})"
        if run.ended is not None:
            label += f" (ended at t = {time.text(run.ended, 4)})"
        labels.append(label)
    return labels


def table_of(runs: Sequence[str], columns: dict[str, list[str]]) -> list[list[str]]:
    """A header and a row for each run, without the columns in which no run has a value."""
    kept = {heading: cells for heading, cells in columns.items() if set(cells) - {"-"}}
    return [["run", *kept], *map(list, zip(runs, *kept.values(), strict=True))]


def _stated(run: Trajectory) -> list[LimitCheck]:
    return [check for check in run.limits if check.name != NO_MELTING_BACK]


def limits_held(study: Study) -> bool:
    """Whether the main run kept every limit."""
    return not study.runs or all(check.held for check in _stated(main_run(study)))


def limit_sentences(study: Study) -> list[str]:
    """Which runs kept the case's limits, and which limit each of the others broke."""
    scales = scales_of(study.case)
    checked = {name: _stated(run) for name, run in study.runs.items() if _stated(run)}
    kept = []
    sentences = []
    for name, checks in checked.items():
        broken = [f"“{check.name}” {_excess(check, scales)}" for check in checks if not check.held]
        if broken:
            sentences.append(f"The run “{name}” broke {_listed(broken)}.")
        else:
            kept.append(f"“{name}”" + (" (until it stopped)" if name in study.failures else ""))
    if kept and not sentences and not study.failures:
        return ["All limits held in every run." if len(kept) > 1 else "All limits held."]
    return [f"All limits held in {_listed(kept)}.", *sentences] if kept else sentences


def binding_sentences(study: Study) -> list[str]:
    """Which limits held the plan back, when, and with what margin."""
    scales = scales_of(study.case)
    checks = study.runs[REFERENCE].limits if REFERENCE in study.runs else ()
    sentences = []
    for check in checks:
        if not len(check.binding):
            continue
        t = study.runs[REFERENCE].t
        during = ((check.binding[:, :1] <= t) & (t <= check.binding[:, 1:])).any(axis=0)
        margin = check.margin[during].max(initial=0)
        subject = f"The limit “{check.name}” ({_bound(check, scales)})"
        if check.name == NO_MELTING_BACK:
            subject = "The rule against melting back"
        room = f"a margin of up to {_change(check, scales).text(margin)}" if margin else "no margin"
        when = _spans(check.binding, scales.time)
        sentences.append(f"{subject} held the plan back {when}, with {room}.")
    if checks and not sentences and study.case.reference.input is None:
        return ["No limit held the plan back."]
    return sentences


def limit_table(study: Study) -> list[list[str]]:
    """A row for each side of each limit, with how near each run came or how far it went beyond."""
    scales = scales_of(study.case)
    checked = [run for run in study.runs.values() if _stated(run)]
    rows: dict[tuple[str, str], list[str]] = {}
    for column, run in enumerate(checked, start=2):
        for check in _stated(run):
            asked = f"{QUANTITIES[check.quantity][0]} {_bound(check, scales)}"
            blank = [check.name, asked, *["-"] * len(checked)]
            rows.setdefault((check.name, check.side), blank)[column] = _verdict(check, scales)
    return [["limit", "asks for", *(run.name for run in checked)], *rows.values()]


def _verdict(check: LimitCheck, scales: Scales) -> str:
    if not check.held:
        return f"broken {_excess(check, scales)}"
    room = (check.value - check.bound) * (1 if check.side == "min" else -1)
    if np.isnan(room).all():
        return "never applied"
    if check.excess > 0:
        return f"held, to within {_change(check, scales).text(check.excess, 2)}"
    return f"held, {_change(check, scales).text(np.nanmin(room))} to spare"


def _excess(check: LimitCheck, scales: Scales) -> str:
    return f"by {_change(check, scales).text(check.excess)} at t = {scales.time.text(check.time)}"


def _change(check: LimitCheck, scales: Scales) -> UnitScale:
    return scales.of_change(scales.of(check.quantity)).sized(check.bound)


def _bound(check: LimitCheck, scales: Scales) -> str:
    """As in "at least 2 K/cm", or with the range of a bound that changes."""
    scale = scales.of(check.quantity).sized(check.bound)
    known = check.bound[np.isfinite(check.bound)]
    ends = [scale.text(end) for end in (known.min(), known.max())] if len(known) else ["its bound"]
    return f"{_SIDES[check.side]} {' to '.join(dict.fromkeys(ends))}"


def _spans(spans: Floats, time: UnitScale) -> str:
    if len(spans) > _MOST_SPANS:
        total = time.text(np.ptp(spans, axis=1).sum())
        return (
            f"{len(spans)} times between t = {time.text(spans.min())} and "
            f"{time.text(spans.max())}, for {total} in all"
        )
    texts = [(time.text(first), time.text(last)) for first, last in spans]
    return _listed([f"at t = {a}" if a == b else f"from t = {a} to {b}" for a, b in texts])


def _listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
