"""Feedback about a reference: its design, and the laws that close the loop."""

from stefanfast._control.design import design

__all__ = ["design"]
