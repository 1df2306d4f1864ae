"""Rules that relate the tables of a case to each other. Those that need the mesh come later."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from stefanfast._case import limits
from stefanfast._case.body import check_body, inert_regions, radiates
from stefanfast._case.boundaries import Input, Place
from stefanfast._case.case import Case, terms_of
from stefanfast._case.controllers import Controller, Output
from stefanfast._case.faults import Fault, end_of
from stefanfast._case.flow import free_parts
from stefanfast._case.geometry import RECTANGLE_PARTS, Part, expected_vertices
from stefanfast._case.loops import can_die, check_loops
from stefanfast._case.names import find, fold, shown, suggest
from stefanfast._case.process_limits import Limit, limit_names
from stefanfast._case.regions import Region
from stefanfast._case.sensors import Sensor, Unknown
from stefanfast._case.table import CaseError, Key, walk


def checked(case: Case) -> Case:
    """Return the case with the reference in the inputs' own spelling, or raise a CaseError."""
    _check_distinct("part", case.parts)
    _check_distinct("region", case.regions)
    check_body(case)
    _check_distinct("input", case.inputs)
    _check_distinct("controller", case.controllers)
    _check_names("limit", limit_names(case.limits))
    _check_radiation(case)
    _check_temperature_model(case)
    if case.controllers and not case.inputs:
        raise CaseError("a controller needs at least one [[input]] to act through", "controller")
    case = _with_sensors_checked(_respelled(case))
    check_loops(case)
    case = _with_faults_checked(case)
    if case.reference.input is None:
        _check_planning(case)
    if case.mesh.file is None and case.regions:
        check_parts(case, [part.name for part in case.parts])
    elif case.mesh.file is None:
        check_parts(case, [*RECTANGLE_PARTS, *(part.name for part in case.parts)])
        check_storage(case, expected_vertices(case.mesh))
    return case


def named_parts(case: Case) -> Iterator[tuple[Key, str]]:
    """Yield every name of a part that the case uses, with its key."""
    for key, table in walk(case):
        if isinstance(table, Place | Output | Sensor | Unknown | Limit) and table.on:
            yield (*key, "on"), table.on
    for name in free_parts(case.flow) if case.flow else ():
        yield ("flow", "free"), name


def check_parts(case: Case, parts: Iterable[str]) -> None:
    """Raise a CaseError at the first `on` that names none of the boundary's parts."""
    for key, name in named_parts(case):
        if find(name, parts) is None:
            known = suggest(name, parts, "parts of the boundary")
            raise CaseError(f"the mesh has no boundary part {shown(name)}. {known}", *key)


def check_storage(case: Case, vertices: float) -> None:
    """Raise a CaseError if the reference and the gains could not fit in memory."""
    rows = 1 + len(case.inputs) * len(case.controllers)
    numbers = (case.time.steps + 1) * vertices * rows
    if numbers > limits.STORED_NUMBERS:
        cause = (
            f"{case.time.steps:,} steps on about {vertices:,.0f} vertices need {numbers:.2g} "
            f"numbers for the reference and the gains, and the limit is "
            f"{limits.STORED_NUMBERS:.2g}: take fewer steps or a coarser mesh"
        )
        raise CaseError(cause, "time", "steps")


def _check_distinct(
    table: str, entries: Sequence[Input | Controller | Sensor | Part | Region]
) -> None:
    _check_names(table, [entry.name for entry in entries])


def _check_names(table: str, names: Sequence[str]) -> None:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        other = first.setdefault(fold(name), index)
        if other != index:
            cause = (
                f"{shown(name)} is the same name as {shown(names[other])} of "
                f"{table}.{other}; letter case makes no difference"
            )
            raise CaseError(cause, table, index, "name")


def _check_temperature_model(case: Case) -> None:
    """The paper's model is linear in the temperature, so it knows only the paper's physics."""
    for index, controller in enumerate(case.controllers):
        if controller.model == "temperature" and (beyond := next(_beyond_the_paper(case), None)):
            cause = f'the temperature model cannot express {beyond}: set model = "interface"'
            raise CaseError(cause, "controller", index, "model")


def _beyond_the_paper(case: Case) -> Iterator[str]:
    to_ambient = any(b.emissivity for b in case.boundaries) or any(
        h.emissivity for h in case.inputs
    )
    if to_ambient or radiates(case):
        yield "radiation"
    if inert_regions(case):
        yield "regions that do not melt"
    if case.pull is not None:
        yield "pulled material"
    if case.flow is not None:
        yield "flow in the melt"
    if terms_of(case).names:
        yield "terms of your own"
    if case.initial.phase is not None:
        yield "a start with one phase"
    for phase in (case.material.solid, case.material.liquid):
        if not isinstance(phase.conductivity, float) or not isinstance(phase.heat_capacity, float):
            yield "properties that depend on T"


def _check_radiation(case: Case) -> None:
    if case.radiation is None:
        for key, table in walk(case):
            if getattr(table, "emissivity", None) is not None:
                cause = (
                    "needs radiation.absolute_zero: in a table [radiation], set it to 0 for "
                    "kelvin, or to -273.15 for degrees Celsius"
                )
                raise CaseError(cause, *key, "emissivity")
    elif not case.radiation.absolute_zero < case.material.melting_temperature:
        cause = f"must lie below the melting temperature, {case.material.melting_temperature:g}"
        raise CaseError(cause, "radiation", "absolute_zero")
    elif case.radiation.ambient is not None and not radiates(case):
        cause = "has no use, since neither [material] nor a [[region]] has an emissivity"
        raise CaseError(cause, "radiation", "ambient")


def _respelled(case: Case) -> Case:
    target = case.reference
    if target.recipe:
        names = _known_names(target.recipe, case.inputs, "input", ("reference", "recipe"))
        recipe = dict(zip(names, target.recipe.values(), strict=True))
        target = replace(target, recipe=recipe, input=None)
    elif target.input:
        names = _known_names(target.input, case.inputs, "input", ("reference", "input"))
        target = replace(target, input=dict(zip(names, target.input.values(), strict=True)))
    if target.use is not None:
        target = replace(
            target, use=_known_names(target.use, case.inputs, "input", ("reference", "use"))
        )
    return replace(case, reference=target)


def _with_sensors_checked(case: Case) -> Case:
    _check_distinct("sensor", case.sensors)
    if case.sampling is not None:
        period, end = case.sampling.period, case.time.end
        if period > end:
            raise CaseError(f"{period:g} is longer than time.end = {end:g}", "sampling", "period")
        if end / period > limits.SAMPLES:
            cause = f"gives {end / period:.2g} samples, and the limit is {limits.SAMPLES:,}"
            raise CaseError(cause, "sampling", "period")
    controllers = list(case.controllers)
    for index, controller in enumerate(controllers):
        if controller.feedback == "sensors" and not case.sensors:
            raise CaseError("needs at least one [[sensor]]", "controller", index, "feedback")
        if controller.sensors is not None:
            key = ("controller", index, "sensors")
            if not (names := _known_names(controller.sensors, case.sensors, "sensor", key)):
                raise CaseError("needs at least one sensor", *key)
            controllers[index] = replace(controller, sensors=names)
    return replace(case, controllers=tuple(controllers))


def _with_faults_checked(case: Case) -> Case:
    faults: list[Fault] = []
    for index, fault in enumerate(case.faults):
        key = ("fault", index)
        if fault.input is not None:
            (name,) = _known_names([fault.input], case.inputs, "input", (*key, "input"))
            fault = replace(fault, input=name)
            _check_input_fault(case, fault, faults)
        if fault.sensor is not None:
            (name,) = _known_names([fault.sensor], case.sensors, "sensor", (*key, "sensor"))
            fault = replace(fault, sensor=name)
        if fault.partner is not None:
            (name,) = _known_names([fault.partner], case.sensors, "sensor", (*key, "with"))
            if name == fault.sensor:
                raise CaseError(f"{shown(name)} cannot be swapped with itself", *key, "with")
            fault = replace(fault, partner=name)
        faults.append(fault)
    return replace(case, faults=tuple(faults))


def _check_input_fault(case: Case, fault: Fault, earlier: Sequence[Fault]) -> None:
    key = ("fault", len(earlier))
    heater = next(heater for heater in case.inputs if heater.name == fault.input)
    low, high = heater.bounds or (-math.inf, math.inf)
    if fault.kind == "dead" and not can_die(heater):
        limits = "power" if heater.kind == "setpoint" else "bounds"
        cause = f"a dead input falls to its lower bound, so give input.{heater.name}.{limits} one"
        raise CaseError(cause, *key, "kind")
    if abs(fault.amount or 0.0) > high - low:
        cause = f"{fault.amount:g} is more than the input's bounds [{low:g}, {high:g}] span"
        raise CaseError(cause, *key, "amount")
    for index, other in enumerate(earlier):
        overlap = min(end_of(fault), end_of(other)) - max(fault.start, other.start)
        # A start plus a duration may pass the next start by rounding.
        if other.input == fault.input and overlap > 1e-12 * fault.start:
            cause = f"it overlaps fault.{index}, and an input can have only one fault at a time"
            raise CaseError(cause, *key, "start")


def _known_names(
    names: Iterable[str], entries: Sequence[Input | Sensor], noun: str, key: Key
) -> tuple[str, ...]:
    known = {fold(entry.name): entry.name for entry in entries}
    found: list[str] = []
    for name in names:
        if fold(name) not in known:
            others = suggest(name, known.values(), f"{noun}s")
            raise CaseError(f"there is no {noun} {shown(name)}. {others}", *key)
        if known[fold(name)] in found:
            raise CaseError(f"names the {noun} {shown(name)} twice", *key)
        found.append(known[fold(name)])
    return tuple(found)


def _check_planning(case: Case) -> None:
    target = case.reference
    if not case.inputs:
        raise CaseError("a wanted front needs at least one [[input]] to plan with", "reference")
    if target.use == ():
        raise CaseError("needs at least one input to plan with", "reference", "use")
    if target.settle is not None and target.settle > case.time.end:
        raise CaseError(f"lies after time.end = {case.time.end:g}", "reference", "settle")
    for heater in case.inputs:
        if heater.bounds is None:
            continue
        low, high = heater.bounds
        own = f"the bounds [{low:g}, {high:g}] of the input {shown(heater.name)}"
        if target.use is not None and heater.name not in target.use:
            if not low <= 0 <= high:
                raise CaseError(
                    f"an unused input stays at 0, which is outside {own}", "reference", "use"
                )
        elif target.bounds and max(low, target.bounds[0]) >= min(high, target.bounds[1]):
            raise CaseError(f"leave no room within {own}", "reference", "bounds")
