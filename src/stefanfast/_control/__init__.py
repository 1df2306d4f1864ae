"""Planning the reference, designing feedback about it, and closing the loop."""

from stefanfast._control.checks import check
from stefanfast._control.design import design
from stefanfast._control.reference import plan
from stefanfast._control.simulation import simulate
from stefanfast._control.sketch import Sketch, sketch

__all__ = ["Sketch", "check", "design", "plan", "simulate", "sketch"]
