"""What a filter can say about its own sensors."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse.csgraph import connected_components

from stefanfast._arrays import Floats, Indices
from stefanfast._control.options import FILTER

_MOST_MISFIT = 1e3  # one wild reading must not overflow the sums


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


def unexplained(t: Floats, names: Sequence[str], misfit: Floats) -> Iterator[str]:
    """A warning for each sensor that is the worst while the readings defy the model.

    One wrong sensor misleads the filter, and so gives its neighbours a smaller misfit too.
    """
    squares = np.nan_to_num(misfit).clip(-_MOST_MISFIT, _MOST_MISFIT) ** 2
    rms = np.zeros(misfit.shape)
    for own, values, there in zip(rms.T, squares.T, np.isfinite(misfit).T, strict=True):
        if there.any():
            own[there] = np.sqrt(uniform_filter1d(values[there], FILTER.window).clip(0))
    blamed = (rms > FILTER.unexplained) & (rms == rms.max(axis=1, keepdims=True))
    for sensor in np.argsort(-rms.max(axis=0)):
        if (own := blamed[:, sensor]).any():
            worst = np.where(own, squares[:, sensor], 0.0).argmax()
            yield (
                f"the model cannot explain the readings of the sensor {names[sensor]!r} from about "
                f"t = {t[own][0]:.4g} to {t[own][-1]:.4g}: at t = {t[worst]:.4g} one is "
                f"{abs(misfit[worst, sensor]):.3g} standard deviations off. Check the sensor and "
                "its noise, or add the [[unknown]] that is missing"
            )
