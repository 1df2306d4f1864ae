"""A case on its mesh, before any long work: checks, and a sketch of what lies where."""

from stefanfast._setup.checks import check, check_actual
from stefanfast._setup.sketch import Sketch, sketch
from stefanfast._setup.start import first_mesh

__all__ = ["Sketch", "check", "check_actual", "first_mesh", "sketch"]
