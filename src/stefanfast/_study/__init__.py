"""The stages of a study, one by one and in order."""

from stefanfast._study.api import design, plan, run, simulate

__all__ = ["design", "plan", "run", "simulate"]
