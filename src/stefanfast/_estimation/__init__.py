"""The front and the unknown constants, from a log of commands and readings."""

from stefanfast._estimation.log_filter import estimate

__all__ = ["estimate"]
