"""Whether a controller's outputs can be measured on the mesh."""

from collections.abc import Iterator

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Controller, Output, case_error
from stefanfast._case.body import contact_labels
from stefanfast._integrate.nominal import Nominal
from stefanfast._kernels.edges import signed_distance
from stefanfast._linear.front_outputs import crossing
from stefanfast._linear.outputs import ends_on, output_matrix, wall_sensors
from stefanfast._linear.temperature_outputs import locate
from stefanfast._mesh.contacts import on_contact
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._records import Gains, outputs_of


def check_outputs(plant: Plant, controller: Controller) -> Iterator[str]:
    """Raise InputError for an output that cannot be measured, and yield the warnings."""
    heats_solid = _heats_solid(plant)
    for index, output in enumerate(controller.outputs):
        key = f"controller.{controller.name}.outputs.{index}"
        objection = _objection(plant, controller, output)
        if objection:
            raise case_error(plant.case, f"{key}.{objection[0]}", objection[1])
        if controller.model == "temperature" and _is_in_solid(plant, output) == (not heats_solid):
            yield f"{key}: the sensor lies {_beyond_the_front(heats_solid)}"
    linear = Jacobians(plant, moving=controller.model == "interface")
    C = output_matrix(linear, controller)(plant.initial_state()) * linear.units
    if np.abs(C).max() < 1e-9 * max(output.weight for output in controller.outputs) and all(
        output.kind in ("point", "mean", "near_interface") for output in controller.outputs
    ):
        cause = "every sensor lies on a fixed temperature, which gives zero gain"
        raise case_error(plant.case, f"controller.{controller.name}.outputs", cause)


def lost_outputs(nominal: Nominal, controller: Controller, times: Floats) -> Iterator[str]:
    """Warnings for the outputs that the reference's front leaves with nothing to measure."""
    plant = nominal.plant
    for index, output in enumerate(controller.outputs if plant.mesh.front else ()):
        if output.kind == "near_interface":
            sensors = wall_sensors(plant, output)
            fronts = nominal.front(times)
            kept = [all(sensor.is_on_wall(corners) for sensor in sensors) for corners in fronts]
            what = f"{output.offset:g} from the front is beyond the end of the wall"
            instead = "the wall's end"
        elif isinstance(output.x, float):
            kept = [_has_height(plant, corners, output.x) for corners in nominal.front(times)]
            what = f"the front has no height over x = {output.x:g}"
            instead = "the nearest part of the front"
        else:
            continue
        if not all(kept):
            when = f"{controller.name}: from t = {times[np.argmin(kept)]:.4g}"
            yield f"{when} {what}, and outputs.{index} measures {instead}"


def _has_height(plant: Plant, corners: Floats, x: float) -> bool:
    edge, share = crossing(plant, corners, x)
    left, right = corners[plant.front.edges[edge], 0]
    gap = abs(left + share * (right - left) - x)
    return bool(gap <= plant.outline.touching < abs(right - left))


def far_side_warnings(plant: Plant, gains: Gains) -> tuple[str, ...]:
    """A warning if a temperature model's sensors come to lie mostly beyond the front."""
    if "displacement" in gains.kinds:
        return ()
    mesh = plant.mesh
    C = outputs_of(gains)
    solid = np.isin(gains.nodes, mesh.triangles[mesh.solid])
    liquid = np.isin(gains.nodes, mesh.triangles[~mesh.solid])
    # A row with weights of both signs is a velocity, which has no side.
    excess = (C @ (1.0 * solid - liquid)) * np.isclose(abs(C).sum(axis=1), C.sum(axis=1), atol=0)
    heats_solid = _heats_solid(plant)
    when = gains.t[excess.reshape(len(gains.t), -1).sum(axis=1) * (-1 if heats_solid else 1) > 0]
    if not len(when):
        return ()
    where = _beyond_the_front(heats_solid)
    return (f"{gains.name}: from t = {when[0]:.4g} its sensors lie mostly {where}",)


def _heats_solid(plant: Plant) -> bool:
    """Whether the inputs act on the solid alone."""
    heated = np.abs(plant.first_heating()).sum(axis=1)
    heated[plant.front.nodes] = 0.0
    return not heated[plant.mesh.triangles[~plant.mesh.solid]].any()


def _beyond_the_front(heats_solid: bool) -> str:
    near, far = ("solid", "liquid") if heats_solid else ("liquid", "solid")
    return (
        f"on the {far} side of the front, away from the inputs, where the temperature model's "
        f'feedback can destabilise the plant; measure in the {near}, or set model = "interface"'
    )


def outside(plant: Plant, at: tuple[float, float]) -> tuple[str, str] | None:
    """If a point lies outside the mesh, or on neither side of a contact: the key and the cause."""
    points = plant.mesh.points
    if locate(plant, points, np.array(at))[1].min() >= -1e-5:
        return _on_contact(plant, at)
    starts = points[plant.mesh.triangles].reshape(-1, 2)
    sides = points[np.roll(plant.mesh.triangles, 1, axis=1)].reshape(-1, 2) - starts
    shares = ((at - starts) * sides).sum(axis=1) / (sides**2).sum(axis=1)
    nearest = starts + shares.clip(0, 1)[:, None] * sides
    x, y = nearest[np.hypot(*(nearest - at).T).argmin()]
    return "at", f"({at[0]:g}, {at[1]:g}) lies outside the mesh, which ends near ({x:.9g}, {y:.9g})"


def _on_contact(plant: Plant, at: tuple[float, float]) -> tuple[str, str] | None:
    drawn = plant.mesh.drawn or plant.mesh
    for index, pair in enumerate(contact_labels(plant.case)):
        edges = drawn.skeleton[0][on_contact(drawn, pair)]
        if abs(signed_distance(np.array([at]), drawn.points, edges)[0]) < plant.outline.touching:
            where = f"({at[0]:g}, {at[1]:g}) lies on contact.{index}"
            return "at", f"{where}, where the temperature jumps: move it a little into one region"
    return None


def _objection(plant: Plant, controller: Controller, output: Output) -> tuple[str, str] | None:
    """The key to blame and the cause."""
    points = plant.mesh.points
    front = plant.front
    corners = points[front.nodes]
    if not front.pieces and output.kind not in ("point", "mean"):
        return None
    if output.on is not None:
        return _objection_of_place(plant, output.on, output)
    if output.at is not None:
        at = np.array(output.at)
        objection = outside(plant, output.at)
        if objection:
            return objection
        on_front = abs(signed_distance(at[None], corners, front.edges)[0]) < plant.outline.touching
        if on_front and controller.model == "temperature":
            return "at", "a sensor exactly on the front gives zero gain: move it into the liquid"
    if isinstance(output.x, float) and not _has_height(plant, corners, output.x):
        span = f"{corners[:, 0].min():g} to {corners[:, 0].max():g}"
        return "x", f"the front has no height over x = {output.x:g}; it spans x = {span}"
    if output.modes is not None:
        most = min(
            (len(piece) + 1) // 2 if closed else len(piece) for piece, closed in front.pieces
        )
        # A front that is cut into the charge gains nodes as it widens.
        if output.modes > most and plant.mesh.drawn is None:
            cause = f"the front's nodes resolve at most {most} modes, not {output.modes}"
            return "modes", f"{cause}: ask for fewer or refine the mesh"
    return None


def _objection_of_place(plant: Plant, on: str, output: Output) -> tuple[str, str] | None:
    if output.kind == "mean":
        return plant.outline.objection(
            on, output.x if isinstance(output.x, tuple) else None, output.y
        )
    if not len(ends_on(plant, output)):
        return "on", f"the front does not end on '{on}' at the start"
    if output.kind == "near_interface":
        sensors = wall_sensors(plant, output)
        if not all(sensor.is_on_wall(plant.mesh.points[plant.front.nodes]) for sensor in sensors):
            return "offset", f"{output.offset:g} from the front is beyond the end of the wall"
    return None


def _is_in_solid(plant: Plant, output: Output) -> bool | None:
    """None for an output that is not at one point."""
    if output.at is not None:
        return bool(plant.mesh.solid[locate(plant, plant.mesh.points, np.array(output.at))[0]])
    return None if output.offset is None else output.offset < 0
