"""What the terms share that bring a flux q through the boundary: G_i = -∫ q φ_i."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._plant.body import Body
from stefanfast._plant.edge_rule import EdgeRule, Integrand
from stefanfast._plant.layout import TEMPERATURE
from stefanfast._plant.options import EDGE_RULE
from stefanfast._plant.patches import Patch, at_ends
from stefanfast._plant.term import ByField, Coupling, Instant, Term
from stefanfast._plant.timing.formulas import Timing

_ONE = np.ones(1)


def drive(now: Instant) -> Floats:
    """The factor of each driver: 1 for the boundary's own data, the inputs, the disturbances."""
    return np.concatenate((_ONE, now.inputs, now.amplitudes))


class SurfaceTerm(Term):
    """A flux on some patches. It gives q's derivatives at the Gauss points of `rule`.

    Attributes
    ----------
    ways_in
        For each patch, the name under which its heat is counted.
    """

    ways_in: Sequence[str]

    def __init__(
        self, body: Body, patches: Sequence[tuple[Patch, int]], integrands: Sequence[Integrand]
    ) -> None:
        """Each patch comes with its driver, and the `integrands` tell how fine the rule must be."""
        places = [patch for patch, _ in patches]
        moments = Timing(body.case, body.mesh).moments()
        self.rule = EdgeRule(body.case, body.mesh.points, places, integrands, moments)
        self.cells = edges = self.rule.edges
        rows, columns = np.broadcast_arrays(edges[:, :, None], edges[:, None, :])
        self.couplings = [Coupling(TEMPERATURE, rows, TEMPERATURE, columns)]
        self.drivers = np.repeat([driver for _, driver in patches], self.rule.counts).astype(int)
        inputs = [driver - 1 for _, driver in patches if 0 < driver <= len(body.case.inputs)]
        self._edges_of = {index: np.flatnonzero(self.drivers == 1 + index) for index in inputs}
        self.driven = {index: edges[rows] for index, rows in self._edges_of.items()}
        self._vertices = body.vertices
        self._ends = body.front.nodes[body.front.ends]
        spacing = min(body.front.spacing(body.mesh.points[body.front.nodes]), body.diameter)
        self._typical_load = body.typical_heat * spacing / body.diameter

    @abstractmethod
    def slopes(self, now: Instant, places: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """-∂q/∂θ, and the derivative of q by its patch's driver."""

    @abstractmethod
    def fluxes(self, now: Instant, places: Floats, shares: Floats) -> Floats:
        """q itself."""

    def powers(self, now: Instant) -> Iterator[tuple[str, float]]:
        places, shares, weights = self.rule.at(now.points, now.t)
        heat = weights * self.fluxes(now, places, shares)
        for name, rows in zip(self.ways_in, self.rule.rows, strict=True):
            yield name, heat[rows].sum()

    def temperatures(self, now: Instant, shares: Floats) -> Floats:
        """θ at the Gauss points."""
        first, second = now.values[TEMPERATURE][self.cells.T, None]
        return first + shares * (second - first)

    def check(self, body: Body) -> Iterator[str]:
        for formula in self.rule.unresolved:
            yield (
                f"the formula {formula.text!r} varies too finely within an edge of the boundary "
                "for its heat to be right: refine the mesh there"
            )

    def add_jacobian(self, blocks: Sequence[Floats], now: Instant) -> None:
        places, shares, weights = self.rule.at(now.points, now.t)
        loss = weights * self.slopes(now, places, shares)[0]
        basis = np.stack([1 - shares, shares], axis=1)
        blocks[0][1] += (basis * loss[:, None]) @ basis.transpose(0, 2, 1)

    def add_inputs(self, B: ByField, now: Instant) -> None:
        gains = self._at_ends(now)[1]
        for index, rows in self._edges_of.items():
            np.subtract.at(B[TEMPERATURE][:, index], self.cells[rows], gains[rows])

    def parameters(self, now: Instant) -> list[Floats]:
        """A few random sums stand for each slope. The flux itself matters at the front's ends."""
        losses, gains = (np.einsum("ei,eik->ek", ends, self._sketch) for ends in self._at_ends(now))
        G = np.zeros(self._vertices)
        self.add_residual({TEMPERATURE: G}, now)
        return [
            np.append(G[self._ends], self._typical_load),
            losses.sum(axis=0),
            *(gains[rows].sum(axis=0) for rows in self._edges_of.values()),
        ]

    def _at_ends(self, now: Instant) -> list[Floats]:
        """Both `slopes`, integrated against the basis functions of each edge's two nodes."""
        places, shares, weights = self.rule.at(now.points, now.t)
        return [at_ends(shares, weights * slope) for slope in self.slopes(now, places, shares)]

    @cached_property
    def _sketch(self) -> Floats:
        random = np.random.default_rng(0)
        return random.standard_normal((self._vertices, EDGE_RULE.sketches))[self.cells]
