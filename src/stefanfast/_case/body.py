"""Rules that relate [mesh], [[region]] and [initial]: the body, and where its front starts."""

from stefanfast._case.case import Case
from stefanfast._case.geometry import region_names
from stefanfast._case.names import find, shown, suggest
from stefanfast._case.regions import Region
from stefanfast._case.table import CaseError, Key

_MATERIAL = ("conductivity", "heat_capacity", "density")
_RECTANGLE = ("width", "height", "interface", "size")


def is_cut(case: Case) -> bool:
    """Return whether the charge comes in one piece, for Gmsh to mesh round a front."""
    mesh = case.mesh
    initial = case.initial
    by_height = mesh.interface is not None and mesh.width is None
    return by_height or mesh.level_set is not None or bool(initial.phase or initial.steady)


def rests_at_start(case: Case) -> bool:
    """Return whether a furnace with other constants starts in a steady state of its own."""
    return bool(case.initial.steady and not case.initial.as_planned)


def melts(case: Case, region: Region) -> bool:
    """Return whether a region is part of the charge."""
    return find(region.name, charge_names(case)) is not None


def charge_names(case: Case) -> list[str]:
    keys = ("charge", "solid", "liquid") if case.mesh.file else ("charge",)
    return [name for key in keys for name in region_names(case.mesh, key)]


def pulled_regions(case: Case) -> list[int]:
    """Return the labels of what is pulled."""
    assert case.pull is not None
    return [_label(case, name, ("pull", "regions")) for name in case.pull.regions or ()] or [0]


def contact_labels(case: Case) -> list[tuple[int, int]]:
    """Return the labels of each contact's two regions, the lower one first."""
    pairs: list[tuple[int, int]] = []
    for index, contact in enumerate(case.contacts):
        key = ("contact", index, "between")
        low, high = sorted(_label(case, name, key) for name in contact.between)
        if low == high:
            twice = (
                "one region twice" if low else "the charge twice, and all that melts is one body"
            )
            raise CaseError(f"names {twice}", *key)
        if (low, high) in pairs:
            raise CaseError(f"contact.{pairs.index((low, high))} is between the same regions", *key)
        pairs.append((low, high))
    return pairs


def _label(case: Case, name: str, key: Key) -> int:
    """Return 0 for any of the charge's names, and count the other regions from 1."""
    labels = dict.fromkeys(["charge", *charge_names(case)], 0)
    labels |= {region.name: label for label, region in enumerate(inert_regions(case), start=1)}
    known = find(name, labels)
    if known is None:
        raise CaseError(
            f"there is no region {shown(name)}. {suggest(name, labels, 'regions')}", *key
        )
    return labels[known]


def inert_regions(case: Case) -> list[Region]:
    """Return the regions that do not melt."""
    return [region for region in case.regions if not melts(case, region)]


def radiates(case: Case) -> bool:
    """Return whether the surfaces of the bodies see each other."""
    of_regions = any(region.emissivity is not None for region in case.regions)
    return of_regions or case.material.emissivity is not None


def counts_power(case: Case) -> bool:
    """Return whether runs record where the power goes: in a furnace with heaters or gaps."""
    return radiates(case) or any(heater.region for heater in case.inputs)


def check_body(case: Case) -> None:
    """Raise a CaseError unless the case describes one body and one start."""
    mesh = case.mesh
    if mesh.file is not None:
        _check_file(case)
    elif case.regions and mesh.width is None and mesh.height is None:
        _check_polygons(case)
    else:
        _check_rectangle(case)
    if case.initial.phase is not None:
        for key in ("interface", "level_set"):
            if getattr(mesh, key) is not None:
                raise CaseError(
                    "gives a front, but with initial.phase there is none yet", "mesh", key
                )
    for time in mesh.remesh_at or ():
        if not 0 < time < case.time.end:
            cause = f"{time:g} does not lie between 0 and time.end = {case.time.end:g}"
            raise CaseError(cause, "mesh", "remesh_at")
    for index, region in enumerate(case.regions):
        _check_material(case, index, region)
    inert = [region.name for region in inert_regions(case)]
    for index, heater in enumerate(case.inputs):
        if heater.region is not None and find(heater.region, inert) is None:
            known = suggest(heater.region, inert, "regions that do not melt")
            cause = f"{shown(heater.region)} is no region that does not melt. {known}"
            raise CaseError(cause, "input", index, "region")
    _check_start(case)
    _check_pull(case)
    contact_labels(case)
    _check_flow(case)


def _check_start(case: Case) -> None:
    started = [region.name for region in case.regions if region.initial_temperature is not None]
    if case.initial.steady:
        for index, region in enumerate(case.regions):
            if region.name in started:
                cause = "follows from initial.steady"
                raise CaseError(cause, "region", index, "initial_temperature")
    elif case.initial.temperature is None:
        lacking = [region.name for region in case.regions if region.name not in started]
        if not started:
            cause = "is missing: give it, or set initial.steady = true"
            raise CaseError(cause, "initial", "temperature")
        if lacking:
            cause = f"is missing, and the region {shown(lacking[0])} has no initial_temperature"
            raise CaseError(cause, "initial", "temperature")


def _check_pull(case: Case) -> None:
    speeds = [index for index, entry in enumerate(case.inputs) if entry.kind == "speed"]
    if case.pull is not None:
        pulled_regions(case)
    elif speeds:
        cause = "a speed multiplies pull.velocity: add a table [pull]"
        raise CaseError(cause, "input", speeds[0], "kind")
    if len(speeds) > 1:
        raise CaseError(
            "there is one pull, so only one input can be its speed", "input", speeds[1], "kind"
        )


def _check_flow(case: Case) -> None:
    if case.flow is not None and case.mesh.axisymmetric and case.flow.gravity[0]:
        cause = "its first component must be 0, since in an axisymmetric case it is along the axis"
        raise CaseError(cause, "flow", "gravity")


def _check_file(case: Case) -> None:
    for index, region in enumerate(case.regions):
        if region.outline is not None:
            raise CaseError(
                "cannot stand beside mesh.file, which has the regions", "region", index, "outline"
            )
    for key in () if is_cut(case) else ("size", "interface_size"):
        if getattr(case.mesh, key) is not None:
            cause = "has no use beside mesh.file, unless a front is to be cut into its charge"
            raise CaseError(cause, "mesh", key)


def _check_polygons(case: Case) -> None:
    if case.mesh.size is None:
        raise CaseError("is missing: the regions are meshed at this size", "mesh", "size")
    for index, region in enumerate(case.regions):
        if region.outline is None:
            raise CaseError(
                "is missing: without mesh.file a region is a polygon", "region", index, "outline"
            )
    names = [region.name for region in case.regions]
    for name in region_names(case.mesh, "charge"):
        if find(name, names) is None:
            cause = f"there is no region {shown(name)} to melt. {suggest(name, names, 'regions')}"
            raise CaseError(cause, "mesh", "charge")
    if not is_cut(case):
        cause = (
            "is missing: give the front at the start by it or by mesh.level_set, or set "
            "initial.phase or initial.steady"
        )
        raise CaseError(cause, "mesh", "interface")


def _check_rectangle(case: Case) -> None:
    if case.regions:
        cause = "cannot stand beside mesh.width and mesh.height: draw the charge as a region too"
        raise CaseError(cause, "region")
    has_front = case.mesh.level_set is not None or case.initial.phase or case.initial.steady
    for key in _RECTANGLE:
        if getattr(case.mesh, key) is None and not (key == "interface" and has_front):
            cause = f"is missing: [mesh] needs {', '.join(_RECTANGLE)}, or else file or [[region]]"
            raise CaseError(cause, "mesh", key)


def _check_material(case: Case, index: int, region: Region) -> None:
    if melts(case, region) and region.emissivity is not None:
        cause = "the region melts, so it is made of [material]: give material.emissivity"
        raise CaseError(cause, "region", index, "emissivity")
    for key in _MATERIAL:
        given = getattr(region, key) is not None
        if melts(case, region) and given:
            raise CaseError("the region melts, so it is made of [material]", "region", index, key)
        if not melts(case, region) and not given:
            cause = (
                f"is missing: the region {shown(region.name)} has no material. If it melts, name "
                "it in mesh.charge"
            )
            raise CaseError(cause, "region", index, key)
