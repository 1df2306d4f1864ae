"""Runs the extended filter over a log."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from stefanfast._arrays import Floats, Mask
from stefanfast._case import Case, case_error, sampling_period
from stefanfast._control.diagnosis import (
    group_constants,
    implausible,
    named_groups,
    sensor_warnings,
)
from stefanfast._control.options import FILTER, WATCH
from stefanfast._errors import ComputationError
from stefanfast._estimation.extended_filter import ExtendedFilter, Finding
from stefanfast._estimation.options import LOGS
from stefanfast._estimation.start import started_filter
from stefanfast._estimation.verdict import objection
from stefanfast._linalg import single_threaded
from stefanfast._linear.augmented import AugmentedModel, unknown_loads
from stefanfast._mesh import Mesh
from stefanfast._progress import Progress, silent
from stefanfast._sampled import Estimate, Samples


@dataclass(frozen=True, eq=False)
class FilteredLog:
    """An estimate, with the filter's model at the `start` and its sensors' `errors` at the end."""

    estimate: Estimate
    rows: list[Finding]
    start: AugmentedModel
    errors: Floats


@single_threaded()
def estimate(case: Case, mesh: Mesh, log: Samples, progress: Progress = silent) -> Estimate:
    """The estimate at each of the log's times, from the readings up to then.

    Raises
    ------
    ComputationError
        If the estimated front collapses, or the readings do not bear the estimate out. Its
        ``partial`` is the estimate so far, or None.
    """
    try:
        return filtered(case, mesh, log, partial(progress, "estimate")).estimate
    except ComputationError as error:
        raise ComputationError(f"estimate: {error}", error.partial) from None


def filtered(
    case: Case, mesh: Mesh, log: Samples, progress: Callable[[float], None]
) -> FilteredLog:
    """`estimate`, with all that a calibration builds on."""
    if not case.sensors:
        raise case_error(case, "sensor", "an estimate needs at least one [[sensor]]")
    progress(0.0)
    kalman = started_filter(case, mesh, log)
    start = kalman.tracker.model
    rows: list[Finding] = []
    try:
        for row in kalman.findings():
            rows.append(row)
            progress(len(rows) / len(log.t))
    except ComputationError as error:
        so_far = _record(kalman, log, rows) if rows else None
        raise ComputationError(str(error), so_far) from None
    found = _record(kalman, log, rows)
    cause = objection(found, np.array([row.used for row in rows]))
    if cause is not None:
        raise ComputationError(cause, found)
    return FilteredLog(found, rows, start, kalman.tracker.errors)


def _record(kalman: ExtendedFilter, log: Samples, rows: list[Finding]) -> Estimate:
    model = kalman.tracker.model
    t = log.t[: len(rows)]
    values = np.array([row.constants for row in rows])
    spreads = model.spreads * np.sqrt([np.diag(row.covariance) for row in rows])
    misfit = np.array([row.misfit for row in rows])
    doubt = np.array([row.doubt for row in rows])
    blind = _blind(log, rows, sampling_period(model.plant.case))
    prior = model.prior_variance(t[-1])
    moves = (values[-1] - kalman.stated) / (model.spreads * np.sqrt(prior))
    return Estimate(
        t=t,
        interface=np.array([row.interface for row in rows]),
        solid_area=np.array([row.solid_area for row in rows]),
        spread=np.array([row.spread for row in rows]),
        error=None,
        unknown=dict(zip(model.keys, values.T, strict=True)),
        unknown_spread=dict(zip(model.keys, spreads.T, strict=True)),
        sensor_names=log.sensor_names,
        misfit=misfit,
        doubt=doubt,
        blind=blind,
        inseparable=named_groups(model.keys, group_constants(rows[-1].covariance, prior)),
        warnings=(
            *sensor_warnings(t, log.sensor_names, misfit, doubt, blind),
            *_lasting_bursts(model.plant.case, t, rows),
            *implausible(model.keys, moves),
        ),
    )


def _lasting_bursts(case: Case, t: Floats, rows: list[Finding]) -> Iterator[str]:
    """A burst in row after row hides an error of the case, which the misfit then does not show."""
    loads = [f"unknown.{index}" for index in unknown_loads(case)]
    of_noises = 2 * loads + [f"input.{heater.name}" for heater in case.inputs]
    keys = [{of_noises[index] for index in np.flatnonzero(row.bursts)} for row in rows]
    for key in sorted(set().union(*keys)):
        bursting = np.flatnonzero([key in of_row for of_row in keys])
        half = FILTER.window // 2
        starts = bursting[:-half][bursting[half:] - bursting[:-half] < FILTER.window]
        if len(starts):
            yield (
                f"from t = {t[starts[0]]:.4g} the readings keep asking for far more of {key}, or "
                "far less, than the case allows. Check it, or raise the size or spread of its "
                "[[unknown]]"
            )


def _blind(log: Samples, rows: list[Finding], period: float) -> Mask:
    """The rows that had nothing to trust, and for which recent readings do not make up."""
    present = ~np.isnan(log.readings)
    gaps = [np.diff(log.t[column]) for column in present.T]
    usual = min((float(np.median(gap)) for gap in gaps if len(gap)), default=0.0)
    patience = LOGS.patience * max(usual, period)
    heard = np.full(present.shape[1], -np.inf)
    blind = np.zeros(len(rows), bool)
    for index, row in enumerate(rows):
        t = log.t[index]
        heard[present[index]] = t
        recent = t - heard <= patience
        if recent.any():
            named = recent & (row.doubt > WATCH.named)
            blind[index] = row.blind and named.sum() > (recent & ~named).sum()
        else:
            blind[index] = t - log.t[0] > patience
    return blind
