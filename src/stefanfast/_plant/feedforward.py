"""The reference's input as a function of time: the case's formulas, or a planned spline."""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Case
from stefanfast._linalg.spline import Spline

DEGREE = 3

Feedforward = Callable[[float], Floats]


def feedforward(case: Case, knots: Floats, coefficients: Floats) -> Feedforward:
    """The spline if there are knots, on top of any input that the case gives."""
    if not len(knots):
        return _given(case)
    spline = lru_cache(8)(_spline(knots, coefficients))
    if case.reference.input is None:
        return spline
    given = _given(case)
    return lambda t: given(t) + spline(t)


def _given(case: Case) -> Feedforward:
    given = case.reference.input or {}
    formulas = [given.get(heater.name) for heater in case.inputs]
    return lambda t: np.array([0.0 if formula is None else formula(t=t) for formula in formulas])


def _spline(knots: Floats, coefficients: Floats) -> Feedforward:
    """As Taylor polynomials in Python's own numbers: many times as fast as in NumPy's."""
    spline = Spline(knots, coefficients, DEGREE)
    starts = spline.starts.tolist()
    # A spline lies between its coefficients, but for rounding, which must not break a bound.
    bounds = np.column_stack([coefficients.min(axis=0), coefficients.max(axis=0)])
    pieces = [np.hstack([terms.T, bounds]).tolist() for terms in spline.terms]

    def value(t: float) -> Floats:
        piece = bisect_right(starts, t, 1) - 1
        x = t - starts[piece]
        return np.array(
            [
                min(max(a + x * (b + x * (c + x * d)), low), high)
                for a, b, c, d, low, high in pieces[piece]
            ]
        )

    return value
