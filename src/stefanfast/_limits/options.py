"""The tuning numbers of limits. None has a unit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LimitOptions:
    """How limits are judged. A span is a quantity's range in a run.

    Attributes
    ----------
    tolerance
        The share of the span by which a limit that has held may be exceeded.
    binding
        A plan that comes within this share of the span is held back.
    least_span
        A quantity that hardly changes gets this share of its typical size as its span.
    at_start
        The share of the typical size by which the initial state may exceed a limit.
    rivals
        At so many places an extreme is followed in a linear model.
    """

    tolerance: float = 5e-3
    binding: float = 1e-2
    least_span: float = 1e-3
    at_start: float = 1e-4
    rivals: int = 12


LIMITS = LimitOptions()
