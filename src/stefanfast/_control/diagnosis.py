"""What a filter can say about its own sensors."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from stefanfast._arrays import Floats, Indices
from stefanfast._control.options import FILTER
from stefanfast._control.sampled_controller import Fit
from stefanfast._sampled import Samples


def group_constants(covariance: Floats, prior: float) -> Indices:
    """For each constant the number of its inseparable group, or -1.

    The covariance is in units of the spreads, and would be `prior` times the identity without
    readings. The projector on the combinations that stay unseen does not depend on their basis.
    """
    variances, combinations = np.linalg.eigh(covariance)
    unseen = combinations[:, variances > FILTER.unseen * prior]
    projector = np.abs(unseen @ unseen.T)
    involved = np.diag(projector) > FILTER.involved
    groups = np.full(len(covariance), -1)
    if involved.any():
        linked = projector[np.ix_(involved, involved)] > FILTER.involved
        groups[involved] = connected_components(linked, directed=False)[1]
    return groups


def named_groups(keys: Sequence[str], groups: Indices) -> tuple[tuple[str, ...], ...]:
    numbers = range(int(groups.max(initial=-1)) + 1)
    return tuple(
        tuple(keys[i] for i in np.flatnonzero(groups == number).tolist()) for number in numbers
    )


def stuck(log: Samples, noise: Floats) -> Iterator[str]:
    """A warning for each noisy sensor that repeats one reading to the last digit, on and on."""
    for name, readings, noisy in zip(log.sensor_names, log.readings.T, noise > 0, strict=True):
        t, values = log.t[~np.isnan(readings)], readings[~np.isnan(readings)]
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        lengths = np.diff(starts, append=len(values))
        if noisy and lengths.max() > 2 * FILTER.window:
            first = starts[lengths.argmax()]
            yield (
                f"the sensor {name!r} reads exactly {values[first]:g} from t = {t[first]:.4g} to "
                f"{t[first + lengths.max() - 1]:.4g}, which its noise cannot explain. If it is "
                "stuck, empty those cells; if the logger rounds coarsely, raise its noise"
            )


def implausible(keys: Sequence[str], moves: Floats) -> Iterator[str]:
    """A warning for the constants that have moved by many spreads, to absorb some other error."""
    if far := [
        key for key, move in zip(keys, moves, strict=True) if abs(move) > FILTER.implausible
    ]:
        yield (
            f"the estimate of {', '.join(far)} lies up to {np.abs(moves).max():.3g} spreads from "
            "the case's value, so trust neither the constants nor the spreads. Check the sensors, "
            "the log's units and the case, or add the [[unknown]] that is missing"
        )


def _moving_rms(values: Floats) -> Floats:
    """Over the window that ends at each sample."""
    return np.sqrt(np.convolve(values**2, np.ones(FILTER.window))[: len(values)] / FILTER.window)


def unexplained(t: Floats, names: Sequence[str], fits: Sequence[Fit]) -> Iterator[str]:
    """Warnings that name the sensors whose readings defy the model."""
    rejected = np.array([fit.rejected for fit in fits])
    yield from _misfitting(t, names, np.where(rejected, np.nan, [fit.misfit for fit in fits]))
    # A rejected reading misleads nothing, so each sensor that has one is itself to blame.
    if broken := [repr(name) for name, own in zip(names, rejected.T, strict=True) if own.any()]:
        yield (
            f"the model cannot explain the readings of the sensor{'s' * (len(broken) > 1)} "
            f"{', '.join(broken)}, first at t = {t[rejected.any(axis=1)][0]:.4g}: {rejected.sum()} "
            "reading(s) are off by more than the whole temperature range, and are skipped. Check "
            "the wiring, and that the readings are in the case's unit"
        )


def _misfitting(t: Floats, names: Sequence[str], misfit: Floats) -> Iterator[str]:
    """A warning for each sensor whose readings are believed, but do not fit.

    One wrong sensor misleads the filter, which then doubts its neighbours too. So the blame goes to
    the one whose misfit jumped just before, and only without a jump to the one that fits worst.
    """
    size, window = np.abs(np.nan_to_num(misfit)), FILTER.window
    rms, before = np.zeros(size.shape), np.zeros(size.shape)
    for sensor, there in enumerate(~np.isnan(misfit).T):
        if len(own := size[there, sensor]):
            rms[there, sensor] = _moving_rms(own.clip(max=FILTER.jump))
            before[there, sensor] = np.append(0.0, _moving_rms(own)[:-1])
    jumps = size * (size > FILTER.jump + 2 * before)
    alarms = ((rms > FILTER.unexplained) | (size > FILTER.outlier)).any(axis=1)
    named: dict[int, int] = {}
    for alarm in np.flatnonzero(alarms).tolist():
        start = max(alarm - 2 * window, 0, *(other + window for other in named.values()))
        recent = jumps[start : alarm + 1]
        sudden = recent.any()
        if sudden:
            sample, sensor = divmod(start * len(names) + int(recent.argmax()), len(names))
        else:
            sample, sensor = alarm, int(rms[alarm].argmax())
        if sensor in named or (named and not sudden):
            continue
        named[sensor] = sample
        worst = sample + size[sample:, sensor].argmax()
        suspects = "it and its noise" if sudden else "it and its neighbours for a drift"
        yield (
            f"the model cannot explain the readings of the sensor {names[sensor]!r}, first at "
            f"t = {t[sample]:.4g}: at t = {t[worst]:.4g} one is {abs(misfit[worst, sensor]):.3g} "
            f"standard deviations off. Check {suspects}, or add the [[unknown]] that is missing"
        )
