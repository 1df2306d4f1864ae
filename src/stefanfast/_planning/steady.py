"""Steady states, and the inputs that hold a steady front nearest to the wanted one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import lsq_linear

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._chain.transfer import interpolation
from stefanfast._errors import ComputationError
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._linalg import SingularMatrixError
from stefanfast._mesh import Mesh
from stefanfast._mesh.regions.blueprint import element_sizes
from stefanfast._mesh.regions.contours import formula_contours
from stefanfast._planning.guess import planned_inputs
from stefanfast._planning.options import STEADY
from stefanfast._planning.steady_loops import PowerRoom, on_setpoints, power_room, saturation
from stefanfast._planning.target import wanted_level
from stefanfast._plant.gaps.surfaces import with_blended_emissivity
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._plant.property_tables import either_phase
from stefanfast._plant.term import FoldedError

Misses = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]
"""From a state to how far it is from the wanted one, and how that answers to a change of state."""
Wanted = tuple[Misses, Floats]
"""The misses of a fit of the inputs, and the inputs that it should stay near."""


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
        self._case = replace(case, flow=None)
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
            deeper = wanted and (lambda z: wanted[0](z + depth), wanted[1])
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


def middle_inputs(plant: Plant) -> Floats:
    """What the inputs are where the wanted front does not say: the middle of their bounds."""
    used, low, high = planned_inputs(plant)
    u = np.zeros(len(plant.case.inputs))
    for index, bottom, top in zip(used, low, high, strict=True):
        idle = plant.heaters.idle[index]
        u[index] = (bottom + top) / 2 if top - bottom < np.inf else np.clip(idle, bottom, top)
    return u


def wanted_isotherm(plant: Plant, t: float) -> tuple[Misses, Floats] | None:
    """For a frontless plant: the misses on the wanted front, and the latent heat that it frees."""
    case = plant.case
    _, size = element_sizes(case, plant.mesh)

    def level(points: Floats, time: float = t) -> Floats:
        return wanted_level(case, points[None], np.array([time]))[0]

    lines = formula_contours(plant.mesh, level, size)
    if not lines:
        return None
    edges = np.vstack([np.stack([p[:-1], p[1:]], axis=1) for p, _ in lines])
    middles = edges.mean(axis=1)
    steps = edges[:, 1] - edges[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    normals = steps[:, ::-1] * [-1, 1]
    areas = lengths * (middles[:, 0] if case.mesh.axisymmetric else 1.0)
    W = interpolation(plant, plant.initial_state(), middles)[0]

    def on_front(z: Floats) -> Floats:
        values = W @ plant.temperature(z)
        # A body all at its melting point would fit any shape, so the shape counts for little.
        mean = np.average(values, weights=areas)
        return np.sqrt(areas) * (mean + STEADY.shape * (values - mean))

    def misses(z: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return on_front(z - case.material.melting_temperature), on_front

    moment = 1e-6 * case.time.end
    here = level(middles)
    slope = (level(middles + 1e-3 * normals) - here) / (1e-3 * lengths)
    speed = (level(middles, max(t - moment, 0.0)) - here) / (moment * slope)
    return misses, W.T @ (plant.latent_heat * speed * areas)


def inputs_along(case: Case, mesh: Mesh, first: Floats) -> tuple[Floats, Floats]:
    """Some times, and the inputs at each under which the wanted front would be steady."""
    frontless = Frontless(case, mesh)
    middle = middle_inputs(frontless.plant)
    times = [0.0]
    rows = [first]
    for t in np.linspace(0, case.time.end, STEADY.guesses + 1)[1:]:
        wanted = wanted_isotherm(frontless.plant, t)
        if wanted is None:
            break
        misses, latent = wanted
        try:
            u = frontless.settle(rows[-1], t, (misses, middle), latent)
        except ComputationError:
            break
        times.append(t)
        rows.append(u)
    return np.array(times), np.array(rows)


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
    sizes: list[float] = []
    for iteration in range(STEADY.most_iterations):
        plant.hold(z, t, plant.no_disturbance)
        plant.rest(z, u)
        now = plant.instant(on_setpoints(plant, z, u), None, t, u)
        try:
            G = plant.residual(now)
            newton.refresh(now, STEADY.long * case.time.end)
        except (FoldedError, SingularMatrixError):
            break
        plant.temperature(G)[:] -= source
        change = newton.correction(G) + (now.state - z)
        du = np.zeros_like(u)
        if wanted is not None:
            miss, answer = wanted[0](z)
            effects = np.column_stack([answer(response) for response in newton.responses])
            room = power_room(plant, z + change, newton.responses)
            du = _input_change(plant, effects, miss + answer(change), u, wanted[1], room)
            change += du @ newton.responses
        try:
            change += saturation(plant, z + change, newton.responses)
        except np.linalg.LinAlgError:
            break
        growth = max(np.ptp(plant.temperature(z)) / plant.temperature_range, 1.0)
        sizes.append(plant.layout.norm(change))
        if sizes[-1] < growth * (STEADY.rough * iteration if rough else tolerance):
            return z + change, u + du
        if iteration >= patience and sizes[-1] >= sizes[-1 - patience]:
            break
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


def _input_change(
    plant: Plant, effects: Floats, miss: Floats, u: Floats, near: Floats, room: PowerRoom
) -> Floats:
    """Damped least squares within the bounds. An input's unit is the heat that it brings.

    The loops' powers are further unknowns with bounds, which heavy rows tie to the inputs.
    """
    used, low, high = planned_inputs(plant)
    units = plant.input_units[used]
    effects = effects[:, used] / units
    size = np.linalg.norm(effects, 2) or 1.0
    matrix = np.vstack([effects / size, STEADY.damping * np.eye(len(used))])
    target = -np.append(miss / size, STEADY.damping * units * (u - near)[used])
    loops = len(room.rows)
    ties = STEADY.tie * np.hstack([room.rows[:, used] / units, -np.eye(loops)])
    matrix = np.vstack([np.pad(matrix, ((0, 0), (0, loops))), ties])
    least = np.append((low - u[used]) * units, room.low)
    most = np.append((high - u[used]) * units, room.high)
    fit = lsq_linear(matrix, np.pad(target, (0, loops)), (least, most), method="bvls", tol=1e-14)
    du = np.zeros_like(u)
    du[used] = fit.x[: len(used)] / units
    return du
