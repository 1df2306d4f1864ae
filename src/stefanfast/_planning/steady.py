"""Steady states, with a front and without."""

from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case, without_flow
from stefanfast._case.body import radiates
from stefanfast._errors import ComputationError
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._linalg import SingularMatrixError
from stefanfast._mesh import Mesh
from stefanfast._planning.input_fit import Wanted, input_change
from stefanfast._planning.options import STEADY
from stefanfast._planning.steady_loops import on_setpoints, saturation
from stefanfast._plant.gaps.surfaces import with_blended_emissivity
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.property_tables import either_phase
from stefanfast._plant.term import FoldedError
from stefanfast._progress import tick


class Frontless:
    """The charge in one piece, with the properties of the phase that its temperature asks for.

    Nothing flows in it.

    Attributes
    ----------
    plant, z
        The last steady state that was found, or at first the melting point.
    depth
        How far below the melting point half the latent heat is freed. That isotherm is the front:
        in a strand's pool the melt is all but at its melting point.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        drawn = mesh.drawn or mesh
        theta = np.full(len(drawn.points), case.material.melting_temperature)
        self._case = without_flow(case)
        self._mesh = replace(drawn, solid=np.zeros_like(drawn.solid), temperature=theta)
        self._band = np.inf
        self.depth = 0.0
        self.plant = self._plant_with(self._band)
        self.z = self.plant.initial_state()

    def settle(
        self, u: Floats, t: float, wanted: Wanted | None, source: Floats | float = 0.0
    ) -> Floats:
        """Find the steady state, and return its inputs.

        Material that crosses the front frees its latent heat there. That is spread over a band of
        temperatures below the melting point, which is narrowed step by step to about one triangle.
        """

        def settled(plant: Plant, depth: float) -> tuple[Floats, Floats]:
            deeper = wanted and replace(wanted, misses=lambda z: wanted.misses(z + depth))
            return settle(plant, self.z, u, t, deeper, source)

        self.z, u = settled(self.plant, self.depth)
        while True:
            band = self._narrower()
            if not band < self._band / 2:
                return u
            plant = self._plant_with(band)
            now = plant.instant(self.z, None, t, u)
            change = plant.residual(now) - self.plant.residual(now)
            self._band = band
            if np.abs(change).sum() < STEADY.tolerance * plant.typical_heat:
                return u
            try:
                self.z, u = settled(plant, band / 2)
            except ComputationError:
                return u
            self.plant = plant
            self.depth = band / 2

    def temperature(self) -> Floats:
        """Raised in and round the band, so that the front is at the melting point."""
        theta = self.plant.temperature(self.z)
        melting = self._case.material.melting_temperature
        off_front = np.abs(theta - (melting - self.depth))
        return theta + np.maximum(self.depth - off_front / 2, 0.0)

    def _narrower(self) -> float:
        """The next band: a share of the last, and no less than the isotherm's triangles span."""
        above = self.plant.temperature(self.z) - self._case.material.melting_temperature
        corners = above[self._mesh.triangles[self._mesh.charge]]
        crossed = corners[corners.min(axis=1) * corners.max(axis=1) < 0]
        if not len(crossed):
            return np.inf
        wanted = min(self._band / STEADY.narrowing, -corners.min())
        return max(wanted, np.ptp(crossed, axis=1).max())

    def _plant_with(self, band: float) -> Plant:
        material = replace(self._case.material, liquid=either_phase(self._case.material, band))
        material = with_blended_emissivity(material, self._case)
        return Plant(replace(self._case, material=material), self._mesh)


def settle(
    plant: Plant,
    z: Floats,
    u: Floats,
    t: float = 0.0,
    wanted: Wanted | None = None,
    source: Floats | float = 0.0,
    reach: float = np.inf,
    tolerance: float = STEADY.tolerance,
    patience: int = STEADY.most_iterations,
) -> tuple[Floats, Floats]:
    """Newton's method for G(z, 0, t) = source, in steps that neither fold the mesh nor overshoot.

    With `wanted` the inputs are unknowns too. It stops short once the front has moved by `reach` of
    its edges, and gives up at a correction that is no smaller than `patience` iterations before.
    """
    case = plant.case
    newton = SimplifiedNewton(Jacobians(plant))
    z = z.copy()
    spacing = plant.front.spacing(plant.corners(z))
    # Without a front the conductivity jumps at an isotherm, about which a fit would dither.
    rough = wanted is not None and not plant.mesh.front
    # The factors of a cavity's dense block are dear, so they serve while the corrections shrink.
    thrifty = wanted is None and radiates(case) and case.flow is None
    keeps_factors = False
    sizes: list[float] = []
    for iteration in range(STEADY.most_iterations):
        tick()
        plant.hold(z, t, plant.no_disturbance)
        plant.rest(z, u)
        now = plant.instant(on_setpoints(plant, z, u), None, t, u)
        try:
            G = plant.residual(now)
            if not keeps_factors:
                newton.refresh(now, STEADY.long * case.time.end)
        except (FoldedError, SingularMatrixError):
            break
        plant.temperature(G)[:] -= source
        change = newton.correction(G) + (now.state - z)
        du = np.zeros_like(u)
        responses = newton.steering(now).responses
        if wanted is not None:
            du = input_change(plant, wanted, now, z, change, responses)
            change += du @ responses
        try:
            change += saturation(plant, z + change, responses)
        except np.linalg.LinAlgError:
            break
        growth = max(np.ptp(plant.temperature(z)) / plant.temperature_range, 1.0)
        sizes.append(plant.layout.norm(change))
        if sizes[-1] < growth * (STEADY.rough * iteration if rough else tolerance):
            return z + change, u + du
        if iteration >= patience and sizes[-1] >= sizes[-1 - patience]:
            break
        shrinks = not iteration or sizes[-1] < STEADY.shrinking * sizes[-2]
        keeps_factors = thrifty and shrinks and bool(sizes[-1] < growth * STEADY.near)
        excess = np.abs(plant.displacement(change)).max(initial=0.0) / spacing
        excess = max(excess, iteration / STEADY.undamped if rough else 1.0)
        if case.radiation is not None:
            absolute = plant.temperature(z).max() - case.radiation.absolute_zero
            excess = max(excess, 2 * np.abs(plant.temperature(change)).max() / absolute)
        excess = max(excess, 1.0)
        while plant.elements.areas(plant.points(z + change / excess)).min() <= 0:
            excess *= 2
        z = z + change / excess
        u = u + du / excess
        if np.abs(plant.displacement(z)).max(initial=0.0) >= reach * spacing:
            return z, u
    raise ComputationError(f"no steady state was found for the data of t = {t:g}")
