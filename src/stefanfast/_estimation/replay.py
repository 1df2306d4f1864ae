"""What a case's sensors read under a log's commands, with no loads and no look at the readings."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._errors import ComputationError
from stefanfast._estimation.innovations import parameter_columns
from stefanfast._estimation.tracker import Tracker
from stefanfast._linear.augmented import AugmentedModel
from stefanfast._progress import tick
from stefanfast._sampled import Samples


def replay(model: AugmentedModel, log: Samples, others: Floats | None = None) -> Floats:
    """With these errors of the sensors and the start, or none. It is NaN where the run fails."""
    known = replace(model.plant.case, unknowns=(), disturbances=())
    plain = AugmentedModel(known, model.plant.mesh, model.doubts)
    tracker = Tracker(plain, log.input[0], None)
    readings = np.full_like(log.readings, np.nan)
    with suppress(ComputationError):
        if others is not None:
            tracker.move(parameter_columns(plain, log)[1] @ others)
        for row in tracker.rows(log):
            readings[row] = tracker.expect().readings
            tick()
    return readings
