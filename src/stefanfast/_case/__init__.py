"""From a TOML file to a checked, frozen `Case`. This package imports no numerical library."""

from stefanfast._case.case import Case
from stefanfast._case.catalogue import builtin_names, write_builtin
from stefanfast._case.formula import Formula
from stefanfast._case.load import load_case
from stefanfast._case.overrides import split_values
from stefanfast._case.tables import (
    Boundary,
    Controller,
    Disturbance,
    Input,
    Output,
    Place,
    Uniform,
)

__all__ = [
    "Boundary",
    "Case",
    "Controller",
    "Disturbance",
    "Formula",
    "Input",
    "Output",
    "Place",
    "Uniform",
    "builtin_names",
    "load_case",
    "split_values",
    "write_builtin",
]
