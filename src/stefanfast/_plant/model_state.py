"""The map between a model's state x and the plant's, to first order.

A model has the fields that ride at fixed places, and the plant has them at its moving nodes. So
where node i moves by δp_i, the plant's δθ_i is x_i + ∇θ_i·δp_i. Without the last term a shifted
front would be all but invisible. A twin of the front's end moves in the model too, so it has none.
"""

import numpy as np

from stefanfast._arrays import Floats, Indices
from stefanfast._kernels.iteration import carry
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.layout import largest
from stefanfast._plant.options import MOTION
from stefanfast._plant.plant import Plant


def gradients(plant: Plant, states: Floats, points: Floats) -> Floats:
    """Those of the fields that ride, shaped (fields, nodes, 2), or a stack of them for a stack.

    They are zero on the front, whose nodes move in a model too.
    """
    fields = states[..., : plant.layout.riding].reshape(*states.shape[:-1], -1, plant.vertices)
    slopes = plant.elements.gradient(points[..., None, :, :], fields)
    slopes[..., plant.front_twins, :] = 0.0
    slopes[..., 1:, plant.front.nodes, :] = 0.0  # the temperature has no unknown there
    return slopes


class StateMap:
    """From x to a change of the plant's state, about the state z."""

    def __init__(self, linear: Jacobians, z: Floats) -> None:
        self._plant = plant = linear.plant
        self._per_unit = 1 / linear.units
        # The -1 of a value that is held becomes a number beyond the last unknown.
        self._unknowns = plant.layout.unknowns.astype(np.uint32)
        self._gradients = gradients(plant, z, plant.points(z)).ravel()

    def __call__(self, x: Floats, rough: bool = False) -> Floats:
        """A `rough` change may move the mesh in single precision, if it is a small one."""
        plant = self._plant
        x = x * self._per_unit
        displacement = x[plant.layout.front]
        rough = rough and largest(displacement) < MOTION.rounded_moves * plant.diameter
        moves = plant.motion.moves(displacement, rough)
        change = np.empty(plant.size + 2 * plant.vertices)
        carry(change, plant.motion.places, moves, x, self._unknowns, self._gradients)
        return change


def on_moving_nodes(
    plant: Plant, rows: Floats, slopes: Floats, nodes: Indices | None = None
) -> None:
    """Change rows on a state with its fields at fixed places into rows on the plant's state.

    `slopes` are the `gradients`. If `nodes` are given, the rows are zero at all others.
    """
    for index, start in enumerate(range(0, plant.layout.riding, plant.vertices)):
        carried = plant.motion.pull_back(rows[..., start:], slopes[..., index, :, :], nodes)
        rows[..., plant.displacements] -= carried
