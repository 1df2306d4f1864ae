"""The reference's input as a function of time: the case's formulas, or a planned spline."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case

DEGREE = 3

Feedforward = Callable[[float], Floats]


def feedforward(case: Case, knots: Floats, coefficients: Floats) -> Feedforward:
    """The spline if there are knots, and otherwise the input that the case gives."""
    if len(knots):
        from scipy.interpolate import BSpline

        # A spline lies between its coefficients, but for rounding, which must not break a bound.
        spline = BSpline(knots, coefficients, DEGREE)
        low, high = coefficients.min(axis=0), coefficients.max(axis=0)
        return lru_cache(2)(lambda t: np.minimum(np.maximum(spline(t), low), high))
    given = case.reference.input or {}
    formulas = [given.get(heater.name) for heater in case.inputs]
    return lambda t: np.array([0.0 if formula is None else formula(t=t) for formula in formulas])
