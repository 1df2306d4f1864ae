"""The disturbed plant, in an open or a closed loop."""

from stefanfast._simulation.logger import with_samples
from stefanfast._simulation.simulation import simulate

__all__ = ["simulate", "with_samples"]
