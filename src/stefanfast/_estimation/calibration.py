"""One fit of the unknown constants to whole logs.

The filter goes through each log first. It finds the faulty readings and the sudden loads, and its
last estimate is the first guess of the fit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._calibrated import Calibration, LogFit
from stefanfast._case import Case, constant_of, load_case, value_of, with_constants
from stefanfast._control.diagnosis import group_constants, implausible, named_groups
from stefanfast._control.options import FILTER
from stefanfast._errors import ComputationError
from stefanfast._estimation.joint_fit import JointFit
from stefanfast._estimation.log_filter import FilteredLog, filtered
from stefanfast._estimation.options import CALIBRATION
from stefanfast._estimation.replay import replay
from stefanfast._estimation.screening import screened
from stefanfast._estimation.start import stated_model
from stefanfast._linalg import single_threaded
from stefanfast._mesh import Mesh
from stefanfast._progress import Progress, silent, ticking
from stefanfast._sampled import Samples


@dataclass(frozen=True, eq=False)
class LoggedRun:
    """A log, with its name in messages and the case's first mesh under its first commands."""

    source: str
    samples: Samples
    mesh: Mesh


@single_threaded()
def calibrate(case: Case, runs: Sequence[LoggedRun], progress: Progress = silent) -> Calibration:
    """Raise a ComputationError if the fit does not settle, or the readings contradict it."""
    try:
        return _calibrate(case, runs, progress)
    except ComputationError as error:
        raise ComputationError(f"calibrate: {error}") from None


def _calibrate(case: Case, runs: Sequence[LoggedRun], progress: Progress) -> Calibration:
    firsts = [_first_pass(case, run, progress) for run in runs]
    logs = [screened(run.samples, first) for run, first in zip(runs, firsts, strict=True)]
    readings = sum(int(log.used.sum()) for log in logs)
    if not readings:
        raise ComputationError("none of the readings can be trusted. Check the sensors")
    keys = logs[0].start.keys
    stated = np.array([constant_of(case, key) for key in keys])
    fit = JointFit(logs, stated)
    theta, last = fit.solve(_guess(firsts, stated, fit.size), progress)

    misfit = float(np.sqrt(last.cost / readings))
    if misfit > FILTER.unexplained:
        raise ComputationError(
            f"the readings contradict the best fit, by an rms of {misfit:.3g} standard deviations. "
            "Check that the logs are of one furnace, or add the [[unknown]] that is missing"
        )
    # Readings that scatter more than the case allows tell that much less.
    weight = 1 / max(misfit, 1.0) ** 2
    information = weight * np.linalg.inv(last.covariance) + (1 - weight) * np.eye(fit.size)
    covariance = np.linalg.inv(information)[: len(keys), : len(keys)]
    shares = np.sqrt(np.diag(covariance))
    values = dict(zip(keys, fit.constants(theta).tolist(), strict=True))
    spreads = dict(zip(keys, (logs[0].start.spreads * shares).tolist(), strict=True))

    fits = []
    for index, run in enumerate(runs):
        model, others = fit.of_log(theta, index)
        with ticking(progress, f"replay {run.source}", typical=len(run.samples.t) // 2 + 1):
            before = replay(stated_model(case, run.mesh), run.samples)
            after = replay(model, run.samples, others)
        fits.append(
            LogFit(
                source=run.source,
                samples=run.samples,
                used=logs[index].used,
                before=before,
                after=after,
                predicted=last.logs[index].predicted,
                misfit=last.logs[index].misfit,
            )
        )
    return Calibration(
        case=_calibrated_case(case, values, spreads),
        values=values,
        spreads=spreads,
        correlation=covariance / np.outer(shares, shares),
        inseparable=named_groups(keys, group_constants(covariance, 1.0)),
        misfit=misfit,
        fits=tuple(fits),
        warnings=(*_warnings(runs, firsts, misfit), *implausible(keys, theta[: len(keys)])),
    )


def _first_pass(case: Case, run: LoggedRun, progress: Progress) -> FilteredLog:
    try:
        return filtered(case, run.mesh, run.samples, partial(progress, f"screen {run.source}"))
    except ComputationError as error:
        raise ComputationError(f"{run.source}: {error}") from None


def _guess(firsts: Sequence[FilteredLog], stated: Floats, size: int) -> Floats:
    """The mean of the filters' last estimates, with the starts as the case has them."""
    constants = np.mean([first.rows[-1].constants for first in firsts], axis=0)
    errors = np.mean([first.errors for first in firsts], axis=0)
    shared = np.append((constants - stated) / firsts[0].start.spreads, errors)
    return np.pad(shared, (0, size - len(shared)))


def _warnings(
    runs: Sequence[LoggedRun], firsts: Sequence[FilteredLog], misfit: float
) -> Iterator[str]:
    for run, first in zip(runs, firsts, strict=True):
        for warning in first.estimate.warnings:
            yield f"{run.source}: {warning}"
    if misfit > CALIBRATION.wary:
        yield (
            f"the readings lie {misfit:.2g} times as far from the fit as the case allows, and the "
            "spreads are widened for that. Raise the sensors' noise, or add the [[unknown]] that "
            "is missing"
        )


def _calibrated_case(case: Case, values: dict[str, float], spreads: dict[str, float]) -> Case:
    rounded = {
        key: _rounded(value, spreads[key], CALIBRATION.value_digits)
        for key, value in values.items()
    }
    fitted = with_constants(case, rounded)
    changes = {key: value_of(fitted, key) for key in values}
    for index, unknown in enumerate(case.unknowns):
        if unknown.key is not None:
            spread = spreads[unknown.key]
            changes[f"unknown.{index}.spread"] = _rounded(spread, spread, CALIBRATION.spread_digits)
    return load_case(case, changes)


def _rounded(value: float, spread: float, digits: int) -> float:
    return round(value, digits - 1 - int(np.floor(np.log10(spread))))
