"""Islands in the melt, round which the stream function ψ is a constant of its own.

ψ is A in the plane, and x A in rings. Each edge in or round an island ties its two nodes by

    G_i = P (ψ_i / A_i) (D' + λ D),      D = ψ_i - ψ_j,

with a large P: the island is like a melt that is too heavy to move. The ties cancel in the sum of
its nodes' momentum, which thus settles how much melt passes on each side. A Jacobian stays sparse
this way, and a mass matrix regular. λ lets a D fade that a change of mesh has left.
"""

from collections.abc import Sequence

import numpy as np

from stefanfast._arrays import Floats, summed
from stefanfast._mesh.plane import edge_lengths
from stefanfast._plant.body import Body
from stefanfast._plant.melt import STREAM
from stefanfast._plant.options import FLOW
from stefanfast._plant.term import ByField, Coupling, Instant, Term

_SIGNS = np.array([1.0, -1.0])


class Islands(Term):
    """Solid, other regions or holes that the melt surrounds. They stay where they are."""

    @staticmethod
    def applies(body: Body) -> bool:
        return body.case.flow is not None and bool(len(body.melt.ties))

    def __init__(self, body: Body) -> None:
        melt = body.melt
        self.cells = melt.ties
        self._rings = melt.rings
        rows, columns = np.broadcast_arrays(self.cells[:, :, None], self.cells[:, None, :])
        self.couplings = [Coupling(STREAM, rows, STREAM, columns)]
        ends = body.mesh.points[self.cells]
        self._stiffness = FLOW.tie / (ends[..., :1].mean(axis=1) if melt.rings else 1.0)
        self._fading = (melt.viscosity + melt.diffusivity) / np.median(edge_lengths(ends)) ** 2

    def add_residual(self, G: ByField, now: Instant) -> None:
        radii, by_value = self._factors(now)
        slack = np.vecdot(radii, now.rates[STREAM][self.cells])
        slack += np.vecdot(by_value, now.values[STREAM][self.cells])
        forces = self._stiffness * radii * slack[:, None]
        G[STREAM][:] += summed(self.cells, forces, len(now.points))

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        radii, by_value = self._factors(now)
        tests = (self._stiffness * radii)[:, :, None]
        blocks[0][0] += tests * radii[:, None, :]
        blocks[0][1] += tests * by_value[:, None, :]

    def parameters(self, now: Instant) -> list[Floats]:
        """Those of `Momentum` hold A and its rate."""
        return []

    def _factors(self, now: Instant) -> tuple[Floats, Floats]:
        """The derivatives of D' + λ D by A' and by A, at both ends of each edge."""
        if not self._rings:
            radii = np.broadcast_to(_SIGNS, self.cells.shape)
            return radii, self._fading * radii
        radii = _SIGNS * now.points[self.cells, 0]
        return radii, self._fading * radii + _SIGNS * now.velocity[self.cells, 0]
