"""The reference: the undisturbed run, and the input that makes it follow a target."""

from stefanfast._planning.reference import plan

__all__ = ["plan"]
