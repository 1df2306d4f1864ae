"""From a TOML file to a checked, frozen `Case`. This package imports no numerical library."""

from stefanfast._case.actual import constant_of, draw_actual, value_of, with_constants, with_values
from stefanfast._case.boundaries import Boundary, Disturbance, Input, Place, Uniform
from stefanfast._case.case import (
    Case,
    case_error,
    needs_margins,
    sampling_period,
    source_of,
    terms_of,
    to_mapping,
    to_toml,
    warnings_of,
    with_terms,
    without_flow,
)
from stefanfast._case.catalogue import builtin_names, write_builtin
from stefanfast._case.controllers import Controller, Output
from stefanfast._case.dependence import definitions_behind, keys_moved_by
from stefanfast._case.faults import Fault
from stefanfast._case.flow import MeltFlow, free_parts
from stefanfast._case.formula import Formula
from stefanfast._case.load import load_case
from stefanfast._case.material import Material, PropertyValue
from stefanfast._case.overrides import split_values
from stefanfast._case.own_terms import OwnTerms
from stefanfast._case.process_limits import Limit, limit_names
from stefanfast._case.sensors import Sensor, Unknown
from stefanfast._case.units import Units

__all__ = [
    "Boundary",
    "Case",
    "Controller",
    "Disturbance",
    "Fault",
    "Formula",
    "Input",
    "Limit",
    "Material",
    "MeltFlow",
    "Output",
    "OwnTerms",
    "Place",
    "PropertyValue",
    "Sensor",
    "Uniform",
    "Units",
    "Unknown",
    "builtin_names",
    "case_error",
    "constant_of",
    "definitions_behind",
    "draw_actual",
    "free_parts",
    "keys_moved_by",
    "limit_names",
    "load_case",
    "needs_margins",
    "sampling_period",
    "source_of",
    "split_values",
    "terms_of",
    "to_mapping",
    "to_toml",
    "value_of",
    "warnings_of",
    "with_constants",
    "with_terms",
    "with_values",
    "without_flow",
    "write_builtin",
]
