"""The runs of a rehearsal, and the row that each gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from stefanfast._case import Case, Controller, Fault, sampling_period
from stefanfast._case.loops import can_die, loop_faults
from stefanfast._control.options import WATCH
from stefanfast._records import Trajectory
from stefanfast._store.fingerprints import UNCONTROLLED
from stefanfast._store.rehearsal import SOUND
from stefanfast._store.summary import run_metrics

# Shares of the temperature range. A jump is a fall, as when a thermocouple loses its contact.
_JUMP = -0.3
_DRIFT = 0.075
# Shares of the run.
_ONSET = 1 / 3
_HOLD = 1 / 8
_RESTART = 1 / 2


@dataclass(frozen=True)
class Trial:
    """One run: with these faults, and with a controller that forgets everything at `restart`."""

    kind: str
    faults: tuple[Fault, ...] = ()
    restart: float | None = None
    controlled: bool = True

    @property
    def sensors(self) -> list[str]:
        """Those that a filter should name."""
        return [name for fault in self.faults for name in (fault.sensor, fault.partner) if name]

    @property
    def start(self) -> float | None:
        return self.faults[0].start if self.faults else self.restart

    def baseline(self, case: Case) -> "Trial":
        """The run without control, which a dead heater or a fault in its own loops harms too."""
        harms = self.kind == "dead" or loop_faults(replace(case, faults=self.faults))
        return Trial(UNCONTROLLED, self.faults if harms else (), controlled=False)


def trials_of(
    case: Case, controller: Controller, end: float, temperature_range: float
) -> Iterator[Trial]:
    """Every trial, in the table's order, for a reference that lasts until `end`."""
    period = sampling_period(case)

    def whole_samples(share: float) -> float:
        return period * round(share * end / period)

    start = whole_samples(_ONSET)
    used = [s.name for s in case.sensors if not controller.sensors or s.name in controller.sensors]
    yield Trial(UNCONTROLLED, controlled=False)
    yield Trial(SOUND)
    for kind in ("stuck", "open"):
        for name in used:
            yield Trial(kind, (Fault(sensor=name, kind=kind, start=start),))
    jump = _rounded(_JUMP * temperature_range)
    for name in used:
        yield Trial("offset", (Fault(sensor=name, kind="offset", start=start, amount=jump),))
    # A run that `time.until` ends early still gets the whole drift.
    drift = _rounded(_DRIFT * temperature_range)
    duration = None if end == case.time.end else end - start
    for name in used:
        fault = Fault(sensor=name, kind="drift", start=start, duration=duration, amount=drift)
        yield Trial("drift", (fault,))
    for name, partner in pairwise(used):
        yield Trial("swapped", (Fault(sensor=name, kind="swapped", start=start, partner=partner),))
    for heater in filter(can_die, case.inputs):
        yield Trial("dead", (Fault(input=heater.name, kind="dead", start=start),))
    hold = max(whole_samples(_HOLD), period)
    held = (Fault(input=u.name, kind="manual", start=start, duration=hold) for u in case.inputs)
    yield Trial("manual", tuple(held))
    yield Trial("restart", restart=whole_samples(_RESTART))


def row_of(
    trial: Trial, run: Trajectory | None, failure: str | None, uncontrolled: float | None
) -> dict[str, Any]:
    """A row of rehearsal.csv. After a failure, `run` is the history up to it, if there is one."""
    metrics = {} if run is None or failure else run_metrics(run)
    rms = metrics.get("rms_deviation")
    inputs = [fault.input for fault in trial.faults if fault.input]
    return {
        "fault": trial.kind,
        "on": " ".join(trial.sensors + inputs) or None,
        "start": trial.start,
        "amount": trial.faults[0].amount if trial.faults else None,
        "rms_deviation": rms,
        "peak_deviation": metrics.get("peak_deviation"),
        "uncontrolled": uncontrolled,
        "ratio": rms / uncontrolled if rms is not None and uncontrolled else None,
        **_alarms(trial, run),
        "failure": failure,
    }


def _alarms(trial: Trial, run: Trajectory | None) -> dict[str, Any]:
    estimate = None if run is None else run.estimate
    if estimate is None:
        return dict.fromkeys(("named", "named_at", "others_named", "blind"))
    named = estimate.doubt > WATCH.named
    faulty = np.isin(estimate.sensor_names, trial.sensors)
    times = estimate.t[named[:, faulty].any(axis=1) & (estimate.t >= (trial.start or 0.0))]
    others = np.array(estimate.sensor_names)[named.any(axis=0) & ~faulty]
    return {
        "named": bool(len(times)) if trial.sensors else None,
        "named_at": float(times[0]) if len(times) else None,
        "others_named": " ".join(others) or None,
        "blind": float(estimate.blind.mean()),
    }


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
