"""Checks of what users pass to the single stages."""

from collections.abc import Mapping
from dataclasses import replace
from inspect import isabstract
from numbers import Integral
from typing import Any
from uuid import uuid4
from warnings import warn

import numpy as np

from stefanfast._case import Case, Controller, OwnTerms, case_error, source_of, terms_of, with_terms
from stefanfast._case.names import find, shown, suggest
from stefanfast._errors import InputError
from stefanfast._loading import load_case
from stefanfast._records import Gains, Link, Reference, links_of, mesh_of, sensor_feedback_of


def require_reference(reference: object) -> None:
    if not isinstance(reference, Reference):
        raise InputError(
            "reference must be what `plan` returns, or a result's `reference`, "
            f"not a {type(reference).__name__}"
        )
    require_terms(reference.case)


def require_terms(case: Case) -> None:
    """Refuse the case of a stored result whose physics is not whole without a program's terms."""
    terms = terms_of(case)
    if terms.names and not terms.kinds:
        cause = (
            f"this was computed with {', '.join(map(shown, terms.names))}, whose code is not "
            "stored. Pass the case to `plan` or `run` again, with terms=[...]"
        )
        raise case_error(case, "terms", cause)


def with_own_terms(case: Case, terms: object) -> Case:
    """The case with these terms, or as it is if there are none."""
    if not isinstance(terms, list | tuple):
        raise InputError(f"terms must be a list of subclasses of Term, not {shown(terms)}")
    if not terms:
        return case
    from stefanfast._plant.term import Term

    for kind in terms:
        if not (isinstance(kind, type) and issubclass(kind, Term)):
            raise InputError(
                f"terms must hold subclasses of stefanfast.physics.Term, not {shown(kind)}. Pass "
                "the class itself, since each mesh makes its own"
            )
        if isabstract(kind):
            lacking = " and ".join(sorted(kind.__abstractmethods__))
            raise InputError(f"terms: {kind.__name__} must define {lacking}")
    names = tuple(kind.__name__ for kind in terms)
    return load_case(with_terms(case, OwnTerms(names, tuple(terms), uuid4().hex)))


def require_draw(draw: object) -> None:
    if not isinstance(draw, Integral) or int(draw) < 0:
        raise InputError(f"draw must be a whole number from 0, not {shown(draw)}")


def named_controller(case: Case, name: str | None) -> Controller:
    """The controller of that name in any letter case or, with no name, the case's only one."""
    controllers = {controller.name: controller for controller in case.controllers}
    if name is None and len(controllers) == 1:
        return case.controllers[0]
    known = None if name is None else find(name, controllers)
    if known:
        return controllers[known]
    cause = "name the controller" if name is None else f"there is no controller {shown(name)}"
    raise InputError(
        f"{source_of(case)}: {cause}. {suggest(name or '', controllers, 'controllers')}"
    )


def with_sensor_feedback_alone(case: Case, run: str | None, purpose: str) -> Case:
    """The case with that controller alone, which must have feedback from sensors."""
    if not isinstance(run, str | None):
        raise InputError(f"run must be the name of a controller, not {shown(run)}")
    filtering = [entry.name for entry in case.controllers if entry.feedback == "sensors"]
    if not filtering:
        cause = f'{purpose} needs a [[controller]] with feedback = "sensors", and a [[sensor]]'
        raise case_error(case, "controller", cause)
    controller = named_controller(case, filtering[0] if not run and len(filtering) == 1 else run)
    if controller.feedback != "sensors":
        cause = (
            f'{purpose} needs a controller that reads sensors: set feedback = "sensors", or '
            f"name {' or '.join(map(shown, filtering))}"
        )
        raise case_error(case, f"controller.{controller.name}.feedback", cause)
    return replace(case, controllers=(controller,))


def chosen_controller(
    reference: Reference, controller: Controller | str | Mapping[str, Any] | None
) -> Controller:
    """The controller that an argument means. One from outside the case is checked on its mesh."""
    case = reference.case
    mesh = mesh_of(reference)
    if controller is None or isinstance(controller, str):
        return named_controller(case, controller)
    other = load_case(case, {"controller": [controller]})
    (chosen,) = other.controllers
    if chosen not in case.controllers:
        from stefanfast._setup import check

        found = {*check(other, mesh)}
        for warning in found and found - {*check(case, mesh)}:
            warn(warning, stacklevel=3)
    return chosen


def with_actual(reference: Reference, actual: object) -> Reference:
    """The same reference, for a case with another [actual] table."""
    if not isinstance(actual, Mapping):
        raise InputError(f"actual must map dotted keys to values, not be {shown(actual)}")
    case = load_case(reference.case, {"actual": actual})
    from stefanfast._setup import check_actual

    check_actual(case, mesh_of(reference))
    return replace(reference, case=case)


def require_fit(gains: object, reference: Reference) -> None:
    """Refuse gains that were designed for other inputs, other times or another mesh."""
    if not isinstance(gains, Gains):
        raise InputError(
            "gains must be what `design` returns, or a controller with `period` and `step`, "
            f"not a {type(gains).__name__}"
        )
    cause = _misfit(gains, reference)
    if cause:
        raise InputError(f"the gains of {shown(gains.name)} do not fit this reference: {cause}")


def _misfit(gains: Gains, reference: Reference) -> str | None:
    inputs = reference.trajectory.input_names
    if not inputs:
        return "its case has no [[input]] to act through"
    if tuple(gains.input_names) != tuple(inputs):
        return f"their inputs are {list(gains.input_names)}, and its inputs are {list(inputs)}"
    links = links_of(reference)
    if len(gains.later) != len(links) - 1:
        return f"they are for {len(gains.later) + 1} mesh(es), and it has {len(links)}"
    for link_gains, link in zip((gains, *gains.later), links, strict=True):
        cause = _link_misfit(link_gains, link, reference)
        if cause:
            return cause
    return None


_OFF_MESH = ("reading", "integral", "power", "heater")


def _link_misfit(gains: Gains, link: Link, reference: Reference) -> str | None:
    from stefanfast._integrate.timeline import case_times_within

    times = case_times_within(reference.case, link.t[0], link.t[-1])
    if len(gains.t) != len(times) or not np.isclose(gains.t[-1], times[-1], rtol=1e-9, atol=0):
        return (
            f"they have {len(gains.t) - 1} steps to t = {gains.t[-1]:g}, and its case has "
            f"{len(times) - 1} to t = {times[-1]:g}"
        )
    if not _same_mesh(gains, link):
        return "they were designed on another mesh"
    shape = (len(gains.t), len(gains.input_names), len(gains.nodes))
    if np.shape(gains.K) != shape:
        return f"K is shaped {np.shape(gains.K)}, not {shape}"
    sensors = [sensor.name for sensor in reference.case.sensors]
    design = sensor_feedback_of(gains)
    if design is not None and list(design.law.sensor_names) != sensors:
        return f"their sensors are {list(design.law.sensor_names)}, and its sensors are {sensors}"
    lagging = sum(count for name, count in link.fields.items() if name in _OFF_MESH)
    heaters = 0 if gains.K_heaters is None else np.shape(gains.K_heaters)[-1]
    if heaters not in (0, lagging):
        what = "state(s) of loops and lags" if "power" in link.fields else "heater(s) with lag"
        return f"they were designed for {heaters} {what}, and its case has {lagging}"
    return None if np.isfinite(gains.K).all() else "K is not finite"


def _same_mesh(gains: Gains, link: Link) -> bool:
    """Gains have a column for every inner vertex, and displacements only on the front."""
    mesh = link.mesh
    covered = np.union1d(gains.nodes, mesh.boundary)
    front = [node for piece in mesh.front for node in piece.nodes]
    moving = gains.nodes[np.array(gains.kinds) == "displacement"]
    return np.array_equal(covered, np.arange(len(mesh.points))) and (
        not len(moving) or np.array_equal(np.sort(moving), np.sort(front))
    )
