"""The case: everything that a study needs to know."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import SkipValidation

from stefanfast._case.boundaries import Boundary, Disturbance, Input
from stefanfast._case.controllers import Controller
from stefanfast._case.data import value_at
from stefanfast._case.faults import Fault
from stefanfast._case.flow import MeltFlow
from stefanfast._case.geometry import Geometry, Part
from stefanfast._case.lookup import Lookup
from stefanfast._case.material import Material, Radiation
from stefanfast._case.own_terms import OwnTerms
from stefanfast._case.process_limits import Limit
from stefanfast._case.regions import Contact, Pull, Region
from stefanfast._case.sensors import Sampling, Sensor, Unknown
from stefanfast._case.settings import Initial, Target, Time
from stefanfast._case.table import Key, Table
from stefanfast._case.units import Units
from stefanfast._case.values import whole
from stefanfast._errors import InputError

_SILENT = {"contact": (), "units": Units(), "parameters": {}, "tables": {}, "limit": ()}


@dataclass(frozen=True, kw_only=True, repr=False)
class Case(Table):
    """A checked problem, as `load_case` returns it. It cannot be changed.

    Attributes
    ----------
    seed
        The seed of random disturbances.
    units, material, radiation, mesh, pull, flow, time, initial, reference
        The tables of those names, with their keys as attributes.
    parameters, tables
        The numbers of ``[parameters]`` and the rows of ``[tables]``, by names in small letters.
    boundaries, inputs, disturbances, controllers
        The entries of ``[[boundary]]``, ``[[input]]``, ``[[disturbance]]`` and ``[[controller]]``.
    sampling, sensors, unknowns
        The table ``[sampling]`` or None, and the entries of ``[[sensor]]`` and ``[[unknown]]``.
    actual
        The table ``[actual]``: a value, or ``{"uniform": [low, high]}``, for each dotted key.
    faults
        The entries of ``[[fault]]``. The key ``with`` is their attribute ``partner``.
    parts, contacts, limits
        The entries of ``[[part]]``, ``[[contact]]`` and ``[[limit]]``.
    name
        The built-in name, or the stem of the file.
    """

    seed: Annotated[int, whole(0, 2**63 - 1)] = 0
    units: Units = field(default_factory=Units)
    # These two are read before all else, which may use them.
    parameters: SkipValidation[dict[str, float]] = field(default_factory=dict, hash=False)
    tables: SkipValidation[dict[str, Lookup]] = field(default_factory=dict, hash=False)
    material: Material
    radiation: Radiation | None = None
    mesh: Geometry
    regions: tuple[Region, ...] = field(default=(), metadata={"alias": "region"})
    contacts: tuple[Contact, ...] = field(default=(), metadata={"alias": "contact"})
    parts: tuple[Part, ...] = field(default=(), metadata={"alias": "part"})
    pull: Pull | None = None
    flow: MeltFlow | None = None
    time: Time
    initial: Initial = field(default_factory=Initial)
    boundaries: tuple[Boundary, ...] = field(default=(), metadata={"alias": "boundary"})
    inputs: tuple[Input, ...] = field(default=(), metadata={"alias": "input"})
    reference: Target = field(default_factory=Target)
    limits: tuple[Limit, ...] = field(default=(), metadata={"alias": "limit"})
    disturbances: tuple[Disturbance, ...] = field(default=(), metadata={"alias": "disturbance"})
    controllers: tuple[Controller, ...] = field(default=(), metadata={"alias": "controller"})
    sampling: Sampling | None = None
    sensors: tuple[Sensor, ...] = field(default=(), metadata={"alias": "sensor"})
    unknowns: tuple[Unknown, ...] = field(default=(), metadata={"alias": "unknown"})
    actual: dict[str, Any] = field(default_factory=dict, hash=False)
    faults: tuple[Fault, ...] = field(default=(), metadata={"alias": "fault"})
    name: str = field(default="case", compare=False)
    _source: str = field(default="case", compare=False)
    _warnings: tuple[str, ...] = field(default=(), compare=False)
    _terms: SkipValidation[OwnTerms] = field(default=OwnTerms(), compare=False)

    def _items(self) -> Iterator[tuple[str, Any]]:
        """Leave out tables that say nothing, so that a stored case keeps its fingerprint."""
        for key, value in super()._items():
            if value != _SILENT.get(key):
                yield key, value

    def __repr__(self) -> str:
        names = [controller.name for controller in self.controllers]
        return f"<Case {self.name!r}: {len(self.inputs)} input(s), controllers {names}>"


def source_of(case: Case) -> str:
    """Return how messages name a case: by its file, or its built-in name."""
    return case._source


def sampling_period(case: Case) -> float:
    """Return the time between readings, which is the case's step unless [sampling] gives it."""
    return case.time.end / case.time.steps if case.sampling is None else case.sampling.period


def needs_margins(case: Case) -> bool:
    """Return whether a plan must leave room at its limits for a closed loop with a filter."""
    has_filter = any(controller.feedback == "sensors" for controller in case.controllers)
    is_planned = case.reference.input is None
    return is_planned and has_filter and any(limit.margin for limit in case.limits)


def warnings_of(case: Case) -> tuple[str, ...]:
    """Return what had to be guessed in reading a case's file."""
    return case._warnings


def terms_of(case: Case) -> OwnTerms:
    """Return the terms that a program has added to a case."""
    return case._terms


def with_terms(case: Case, terms: OwnTerms) -> Case:
    """Return the case with these in place of any such terms."""
    return replace(case, _terms=terms)


def without_flow(case: Case) -> Case:
    """Return the case with a melt that stands still. Added terms may need the flow, and go too."""
    return case if case.flow is None else replace(case, flow=None, _terms=OwnTerms())


def case_error(case: Case, key: str | Key, cause: str) -> InputError:
    """Return the error for what is wrong at a key such as "controller.u1.outputs.0.at"."""
    label = key if isinstance(key, str) else dotted(key, to_mapping(case))
    return InputError(f"{case._source}: {label}: {cause}")


def to_mapping(table: Table) -> dict[str, Any]:
    """Return a case, or one of its tables, as plain data in the keys of the case file."""
    return table._to_mapping()


def to_toml(case: Case) -> str:
    """Return the text of a case file."""
    import tomli_w

    return tomli_w.dumps(to_mapping(case))


def dotted(key: Key, data: Any) -> str:
    """Write a key as --set takes it, with an entry of a list by its name where it has one."""
    words = [str(step) for step in key]
    if len(key) > 1 and isinstance(key[1], int) and key[2:] != ("name",):
        entry = value_at(data, key[:2])
        if isinstance(entry, dict) and isinstance(entry.get("name"), str):
            words[1] = entry["name"]
    return ".".join(word[:70] if word.isprintable() else repr(word[:70]) for word in words)
