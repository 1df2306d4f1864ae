"""The checks of a case that need its mesh. They are quick, and run before any long work."""

from collections.abc import Iterator

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import (
    Boundary,
    Case,
    Disturbance,
    Formula,
    Input,
    case_error,
    keys_moved_by,
    source_of,
    with_values,
)
from stefanfast._case.actual import extremes
from stefanfast._errors import InputError
from stefanfast._integrate.timeline import case_timeline
from stefanfast._kernels.remeshing import locate
from stefanfast._linalg import single_threaded
from stefanfast._linear.augmented import unknown_loads
from stefanfast._linear.output_checks import check_outputs
from stefanfast._mesh import Mesh
from stefanfast._planning.target import target_front
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.given_start import given_start
from stefanfast._plant.patches import Patch
from stefanfast._plant.plant import Plant
from stefanfast._setup.instruments import check_sensors
from stefanfast._setup.limit_checks import check_limits
from stefanfast._setup.spreads import check_spreads
from stefanfast._setup.term_checks import check_own_terms

_WRONG_SIDE = 0.05  # of the temperature range: up to here a warning, beyond it an error
_WILDEST_FAULT = 1000  # times the temperature range, or the input that would bring it about
_PROBES = 201  # the times at which formulas are tried

_Placed = Boundary | Input | Disturbance


@single_threaded()
def check(case: Case, mesh: Mesh) -> tuple[str, ...]:
    """Raise InputError at the first mistake, or return the warnings."""
    plant = Plant(case, mesh)
    check_own_terms(plant)
    warnings = _check_plant(plant)
    warnings += _check_faults(plant)
    _check_reference(plant)
    check_limits(plant)
    check_spreads(plant)
    for controller in case.controllers:
        warnings += check_outputs(plant, controller)
    check_actual(case, mesh)
    return tuple(warnings)


def check_actual(case: Case, mesh: Mesh) -> None:
    """Raise InputError if the plant of [actual] is wrong, with its random values at either end."""
    for key in sorted(keys_moved_by(case, case.actual)) if mesh.temperature is not None else ():
        if key.endswith(("initial.temperature", ".initial_temperature")):
            cause = f"{key} cannot differ in the plant, since it shapes the first layer"
            raise case_error(case, "actual", cause)
    for values in extremes(case.actual):
        try:
            _check_plant(Plant(with_values(case, values), mesh))
        except InputError as error:
            cause = str(error).removeprefix(f"{source_of(case)}: ")
            raise case_error(case, "actual", f"in the plant with these values, {cause}") from None


def _check_plant(plant: Plant) -> list[str]:
    places = [(key, p, plant.outline.patch(p.on, p.x, p.y)) for key, p in _places(plant.case)]
    for key, place, patch in places:
        _check_extent(plant, key, place, patch)
    landings = plant.timetable(disturbed=True).landings
    for key, place, patch in places:
        _check_formulas(plant, key, place, patch, landings)
    _check_overlaps(plant, places)
    check_sensors(plant)
    _check_materials(plant)
    of_terms = [warning for term in plant.terms for warning in term.check(plant)]
    return [*_check_start(plant), *dict.fromkeys(of_terms)]


def _places(case: Case) -> Iterator[tuple[str, _Placed]]:
    yield from ((f"boundary.{i}", place) for i, place in enumerate(case.boundaries))
    yield from ((f"input.{place.name}", place) for place in case.inputs if place.on)
    yield from ((f"disturbance.{i}", place) for i, place in enumerate(case.disturbances))
    yield from ((f"unknown.{i}", place) for i, place in unknown_loads(case).items())


def _check_faults(plant: Plant) -> Iterator[str]:
    case = plant.case
    inputs = [heater.name for heater in case.inputs]
    for index, fault in enumerate(case.faults):
        typical = plant.temperature_range
        if fault.input is not None:
            typical = 1 / plant.input_units[inputs.index(fault.input)]
        limit = _WILDEST_FAULT * typical
        if abs(fault.amount or 0.0) > limit:
            cause = f"{fault.amount:g} is out of all proportion; here the limit is {limit:.2g}"
            raise case_error(case, f"fault.{index}.amount", cause)
        if fault.start >= case.time.end:
            yield f"fault.{index}.start: the run is over by then, at time.end = {case.time.end:g}"


def _check_extent(plant: Plant, key: str, place: _Placed, patch: Patch) -> None:
    case = plant.case
    outline = plant.outline
    if objection := outline.objection(place.on, place.x, place.y):
        raise case_error(case, f"{key}.{objection[0]}", objection[1])
    if _is_fixed(place) and not len(outline.nodes(patch)):
        raise case_error(case, key, "its range holds no vertex: widen it or refine the mesh")
    harmless = isinstance(place, Boundary) and place.flux is not None and place.flux.constant == 0
    if not harmless and _is_on_axis(plant, patch):
        raise case_error(case, f"{key}.on", "it lies on the axis, where no heat can enter or leave")


def _is_on_axis(plant: Plant, patch: Patch) -> bool:
    radii = patch.segments(plant.mesh.points)[..., 0]
    return plant.case.mesh.axisymmetric and bool(radii.max() < plant.outline.touching)


def _check_formulas(plant: Plant, key: str, place: _Placed, patch: Patch, landings: Floats) -> None:
    """A formula raises by itself where it is not finite."""
    times = np.linspace(0, plant.case.time.end, _PROBES)
    if isinstance(place, Disturbance):
        times = np.linspace(place.start, min(place.start + place.duration, times[-1]), _PROBES)
        if place.start >= plant.case.time.end:
            return
    between = (landings[1:] + landings[:-1]) / 2
    times = np.union1d(times, between[(between > times[0]) & (between < times[-1])])
    x, y = patch.segments(plant.mesh.points).mean(axis=1).T
    for name in ("temperature", "flux", "ambient", "heat_transfer", "emissivity"):
        if not isinstance(formula := getattr(place, name, None), Formula):
            continue
        values = formula(x, y, times[:, None])
        low, high, rule = _limits(plant.case, place, name)
        for when, where in np.argwhere((values < low) | (values > high)):
            at = f"({x[where]:.4g}, {y[where]:.4g}) at t = {times[when]:.4g}"
            cause = f"{rule}, but is {values[when, where]:g} near {at}"
            raise case_error(plant.case, f"{key}.{name}", cause)


def _limits(case: Case, place: _Placed, name: str) -> tuple[float, float, str]:
    if name == "heat_transfer":
        return 0.0, np.inf, "must not be negative"
    if name == "emissivity":
        return 0.0, 1.0, "must be from 0 to 1"
    if name == "ambient" and case.radiation and getattr(place, "emissivity", None):
        return case.radiation.absolute_zero, np.inf, "must not be below radiation.absolute_zero"
    return -np.inf, np.inf, ""


def _check_materials(plant: Plant) -> None:
    case = plant.case
    materials = plant.materials
    z = plant.initial_state()
    if objection := materials.objection(plant.temperature(z), plant.points(z)):
        raise case_error(case, *objection)
    for heater in case.inputs:
        if heater.kind == "gradient":
            edges = plant.outline.patch(heater.on, heater.x, heater.y).edges
            media = np.unique(materials.medium[plant.elements.owners(edges)])
            if not all(materials.media[index].conducts_plainly for index in media):
                cause = 'a gradient needs a conductivity that is one number there: use "flux"'
                raise case_error(case, f"input.{heater.name}.kind", cause)


def _is_fixed(place: _Placed) -> bool:
    return isinstance(place, Boundary) and place.temperature is not None


def _check_overlaps(plant: Plant, places: list[tuple[str, _Placed, Patch]]) -> None:
    for key, place, patch in places:
        met = [
            (name, other)
            for name, other, theirs in places
            if name != key and plant.outline.covers(patch & theirs)
        ]
        fixed = [name for name, other in met if _is_fixed(other)]
        if isinstance(place, Disturbance) and place.temperature is not None:
            exchanges = (
                getattr(o, k, None) for _, o in met for k in ("heat_transfer", "emissivity")
            )
            if not fixed and not any(exchanges):
                cause = "no fixed or ambient temperature is there to add it to; disturb the flux"
                raise case_error(plant.case, f"{key}.temperature", cause)
        elif fixed:
            cause = f"on '{place.on}' it overlaps the fixed temperature of {fixed[0]}"
            raise case_error(
                plant.case, key, f"{cause}, which leaves no room for another condition"
            )


def _check_reference(plant: Plant) -> None:
    case = plant.case
    if case.reference.interface is not None:
        upward = plant.front.edge_normals(plant.mesh.points[plant.front.nodes])[:, 1]
        if not (
            (upward > plant.outline.touching).all() or (upward < -plant.outline.touching).all()
        ):
            cause = "this front has no single height over each x: give reference.level_set"
            raise case_error(case, "reference.interface", cause)
    if (target := target_front(plant)) is not None:
        corners = np.tile(plant.mesh.points[plant.front.nodes], (_PROBES, 1, 1))
        target.distance(corners, np.linspace(0, case.time.end, _PROBES))
        return
    timeline = case_timeline(case, plant.jumps)
    timeline.follow(plant.timetable(disturbed=False))
    times = np.union1d(timeline.graded_times(), _recipe_times(case))
    given = feedforward(case, np.empty(0), np.empty(0))
    values = np.array([given(t) for t in times])
    for heater, u in zip(case.inputs, values.T, strict=True):
        low, high = heater.bounds or (-np.inf, np.inf)
        beyond = np.abs(u - np.clip(u, low, high))
        if beyond.max() > 1e-12 * np.abs(u).max():
            k = beyond.argmax()
            cause = f"is {u[k]:g} at t = {times[k]:g}, outside the bounds [{low:g}, {high:g}]"
            raise case_error(case, _given_key(case, heater.name), cause)
    _check_rates(plant, np.union1d(times, np.outer(plant.jumps, [1 - 1e-9, 1 + 1e-9])))


def _recipe_times(case: Case) -> Floats:
    """Those of its rows within the run, where its extremes lie."""
    recipe = case.reference.recipe or {}
    times = np.array([t for ramps in recipe.values() for t, _ in ramps.rows])
    return times[(times > 0) & (times < case.time.end)]


def _given_key(case: Case, name: str) -> str:
    return f"reference.{'input' if case.reference.recipe is None else 'recipe'}.{name}"


def _check_rates(plant: Plant, times: Floats) -> None:
    for heater in plant.case.inputs:
        given = (plant.case.reference.input or {}).get(heater.name)
        if heater.rate is None or given is None:
            continue
        u = given(t=times)
        excess = np.abs(np.diff(u)) - heater.rate * np.diff(times)
        if excess.max() > 1e-9 * np.abs(u).max():
            k = excess.argmax()
            cause = (
                f"goes from {u[k]:g} at t = {times[k]:g} to {u[k + 1]:g} at t = {times[k + 1]:g}, "
                f"faster than the rate {heater.rate:g}"
            )
            raise case_error(plant.case, _given_key(plant.case, heater.name), cause)


def _one_phase(plant: Plant) -> str:
    """What a steady start without a front has found, and how far it is from having one."""
    mesh = plant.mesh
    melting = plant.case.material.melting_temperature
    nodes = np.unique(mesh.triangles[mesh.charge])
    theta = plant.initial_temperature[nodes]
    frozen = mesh.solid.any()
    nearest = theta.argmax() if frozen else theta.argmin()
    x, y = mesh.points[nodes[nearest]]
    advice = f"{'heat' if frozen else 'cool'} it more at t = 0"
    if (theta[nearest] > melting) == frozen:
        advice += ", or lower mesh.interface_size: the other phase is too thin for this mesh"
    phase = "solid" if frozen else "liquid"
    extreme = "hottest" if frozen else "coldest"
    return (
        f"initial.steady: one phase only was found, so the run starts all {phase}, with no front. "
        f"The charge is {extreme} at ({x:.4g}, {y:.4g}), with {theta[nearest]:.6g}, and melts at "
        f"{melting:.6g}. For a front, {advice}"
    )


def _check_start(plant: Plant) -> Iterator[str]:
    """Each triangle's own temperatures count, since a node on a cold mould may well be colder."""
    case = plant.case
    mesh = plant.mesh
    if case.initial.steady:
        if not mesh.front:
            yield _one_phase(plant)
        return
    above = given_start(case, mesh).corners - case.material.melting_temperature
    above[np.isin(mesh.triangles, np.append(plant.fixed.nodes, plant.front.nodes))] = 0.0
    phases = [("liquid", mesh.liquid, "below", -above), ("solid", mesh.solid, "above", above)]
    for phase, rows, side, excess in phases:
        # A first layer has temperatures of its own.
        if not rows.any() or case.initial.phase not in (None, phase):
            continue
        triangle, corner = np.argwhere(rows[:, None] & (excess == excess[rows].max()))[0]
        worst = excess[triangle, corner]
        share = worst / plant.temperature_range
        x, y = mesh.points[mesh.triangles[triangle, corner]]
        key = _start_key(case, mesh, mesh.points[mesh.triangles[triangle]].mean(axis=0))
        cause = (
            f"the {phase} starts {worst:.3g} {side} the melting point at ({x:.4g}, "
            f"{y:.4g}), which is {100 * share:.2g}% of the temperature range"
        )
        if share > _WRONG_SIDE:
            raise case_error(case, key, f"{cause}; the limit is {_WRONG_SIDE:.0%}")
        if share > 1e-6:
            yield f"{key}: {cause}"


def _start_key(case: Case, mesh: Mesh, place: Floats) -> str:
    """The key that gives the start temperature at a place in the charge."""
    drawn = mesh.drawn or mesh
    for region in case.regions:
        if region.initial_temperature is not None and region.name in drawn.portions:
            rows, _ = locate(drawn.points, drawn.triangles.astype(np.uint32), place[None])
            if rows[0] in drawn.portions[region.name]:
                return f"region.{region.name}.initial_temperature"
    return "initial.temperature"
