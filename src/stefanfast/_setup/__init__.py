"""A case on its mesh, before any long work: checks, and a sketch of what lies where."""

from stefanfast._setup.checks import check, check_actual
from stefanfast._setup.sketch import Sketch, sketch

__all__ = ["Sketch", "check", "check_actual", "sketch"]
