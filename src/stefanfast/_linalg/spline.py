"""A spline from its knots and the coefficients of its B-splines.

SciPy's own loads most of SciPy with it, which every process of a run would wait for and hold.
"""

from math import perm

import numpy as np

from stefanfast._arrays import Floats


class Spline:
    """With a column of coefficients for each quantity. The end pieces go on beyond the knots.

    Attributes
    ----------
    starts
        Where each piece begins.
    terms
        Its polynomial in the distance from there, by piece, power and column.
    """

    def __init__(self, knots: Floats, coefficients: Floats, degree: int) -> None:
        self.t = knots
        self.c = coefficients
        spans = np.diff(knots[degree : len(coefficients) + 1])
        pieces = degree + np.flatnonzero(spans > 0)
        self.starts = knots[pieces]
        # De Boor's algorithm, on polynomials in place of numbers.
        points = np.zeros((degree + 1, len(pieces), degree + 1, coefficients.shape[1]))
        points[:, :, 0] = coefficients[pieces + np.arange(-degree, 1)[:, None]]
        for width in range(degree, 0, -1):
            after = pieces + np.arange(1, width + 1)[:, None]
            left = knots[after - width]
            slopes = np.diff(points, axis=0) / (knots[after] - left)[:, :, None, None]
            points = points[:-1] + (self.starts - left)[:, :, None, None] * slopes
            points[:, :, 1:] += slopes[:, :, :-1]
        self.terms = points[0]

    def __call__(self, t: float) -> Floats:
        piece = self.starts[1:].searchsorted(t, side="right")
        powers = (t - self.starts[piece]) ** np.arange(self.terms.shape[1])
        return powers @ self.terms[piece]

    def table(self, times: Floats, derivative: int = 0) -> Floats:
        """The values, or those of a derivative, with a row for each time."""
        pieces = self.starts[1:].searchsorted(times, side="right")
        x = (times - self.starts[pieces])[:, None]
        values = np.zeros((len(times), self.c.shape[1]))
        for power in reversed(range(derivative, self.terms.shape[1])):
            values = values * x + perm(power, derivative) * self.terms[pieces, power]
        return values
