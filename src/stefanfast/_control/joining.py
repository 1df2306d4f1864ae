"""One sampled model from those on the meshes of a chain.

Each mesh has its own reduction, and states that it does not need stay zero. The last sample on a
mesh ends with the change to the next one's reduced states.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from stefanfast._arrays import Floats
from stefanfast._control.sampled_model import SampledModel


def widened(table: Floats, order: int, wanted: int, *axes: int) -> Floats:
    """A table with zeros after the first `order` entries of these axes, up to `wanted`."""
    for axis in axes:
        table = np.insert(table, [order] * (wanted - order), 0.0, axis=axis)
    return table


def leading_into(model: SampledModel, change: Floats) -> SampledModel:
    """The model whose last sample also applies `change`, a square matrix, to the reduced field."""
    whole = block_diag(change, np.eye(model.transition.shape[1] - len(change)))
    last = int(model.knots[-1])
    knots = np.union1d(model.knots, [max(last - 1, 0)])
    transition, forcing, noise = map(np.array, zip(*map(model.step, knots), strict=True))
    transition[-1], forcing[-1] = whole @ transition[-1], whole @ forcing[-1]
    noise[-1] = whole @ noise[-1] @ whole.T
    return replace(model, knots=knots, transition=transition, forcing=forcing, noise=noise)


def joined(
    models: Sequence[SampledModel], orders: Sequence[int], changes: Sequence[Floats]
) -> SampledModel:
    """`changes[k]` takes the reduced field of model k to that of the next."""
    most, rows = max(orders), max(model.outputs.shape[1] for model in models)
    wide = []
    for index, (model, order) in enumerate(zip(models, orders, strict=True)):
        outputs = np.pad(model.outputs, ((0, 0), (0, rows - model.outputs.shape[1]), (0, 0)))
        model = SampledModel(
            model.knots,
            widened(model.transition, order, most, 1, 2),
            widened(model.forcing, order, most, 1),
            widened(model.noise, order, most, 1, 2),
            widened(model.observation, order, most, 2),
            widened(outputs, order, most, 2),
            widened(model.initial, order, most, 0),
        )
        if index < len(changes):
            change = changes[index]
            model = leading_into(model, np.pad(change, [(0, most - n) for n in change.shape]))
        wide.append(model)
    firsts = np.cumsum([0, *(len(model.observation) for model in wide[:-1])])
    names = ("transition", "forcing", "noise", "observation", "outputs")
    return replace(
        wide[0],
        knots=np.concatenate(
            [model.knots + first for model, first in zip(wide, firsts, strict=True)]
        ),
        **{name: np.concatenate([getattr(model, name) for model in wide]) for name in names},
    )
