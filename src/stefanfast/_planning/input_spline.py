"""The planned inputs as a cubic spline, and the first guess of its coefficients.

The coefficients obey the bounds, and those of its derivative the rate limits, so the spline does
too, at every time. They are flat: function by function, then by input.
"""

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._linalg.spline import Spline
from stefanfast._planning.guess import first_guess, planned_inputs
from stefanfast._planning.least_squares import Band
from stefanfast._planning.target import AnyTarget
from stefanfast._plant.feedforward import DEGREE
from stefanfast._plant.plant import Plant


class InputSpline:
    """It has a knot at every other of the `times`.

    Attributes
    ----------
    used
        The inputs that are planned. The others stay zero.
    centre
        The coefficients towards which the cost draws a plan. No bound has shaped them.
    guess
        Those with which planning starts.
    roughness
        R, with |R c|² the mean of (end u')² + u² over time and summed over the inputs.
    """

    def __init__(self, plant: Plant, target: AnyTarget, times: Floats) -> None:
        self._inputs = len(plant.case.inputs)
        self.used, low, high = planned_inputs(plant)
        inner = times[2:-2:2]
        self.knots = np.concatenate([[0.0] * (DEGREE + 1), inner, [times[-1]] * (DEGREE + 1)])
        self.functions = len(inner) + DEGREE + 1
        self.basis = Spline(self.knots, np.eye(self.functions), DEGREE)
        self.low = np.tile(low, self.functions)
        self.high = np.tile(high, self.functions)
        spans = (self.knots[DEGREE + 1 : -1] - self.knots[1 : -DEGREE - 1]) / DEGREE
        self._reach = np.outer(spans, plant.heaters.rate[self.used])

        first, middle = first_guess(plant, target, self.used)
        self.centre = np.tile(middle, self.functions)
        self.guess = np.clip(self.centre, self.low, self.high)
        if plant.case.initial.steady:
            self._start_steady(plant, np.clip(first, low, high), np.append(0, spans.cumsum()))

        # Each half step of the timeline stands for its midpoint in the integral.
        edges = np.union1d(times, (times[1:] + times[:-1]) / 2)
        middles = (edges[1:] + edges[:-1]) / 2
        root = np.sqrt(np.diff(edges) / times[-1])[:, None]
        slopes = self.basis.table(middles, derivative=1)
        rows = np.vstack([root * times[-1] * slopes, root * self.basis.table(middles)])
        self.roughness = np.kron(np.linalg.qr(rows, mode="r"), np.eye(len(self.used)))

    def __call__(self, coefficients: Floats) -> Spline:
        """With a column for each input, and cut to the bounds and the rate limits."""
        rows = np.clip(coefficients, self.low, self.high).reshape(self.functions, -1)
        for last, row, reach in zip(rows, rows[1:], self._reach, strict=False):
            np.clip(row, last - reach, last + reach, out=row)
        table = np.zeros((self.functions, self._inputs))
        table[:, self.used] = rows
        return Spline(self.knots, table, DEGREE)

    def room(self, coefficients: Floats, unit: Floats) -> tuple[Floats, Floats, Band]:
        """The bounds and the rate limits of a step from these coefficients, counted in a unit."""
        rises = np.kron(np.diff(np.eye(self.functions), axis=0), np.eye(len(self.used)))
        present = rises @ coefficients
        reach = self._reach.ravel()
        band = Band(rises * unit, -reach - present, reach - present)
        return (self.low - coefficients) / unit, (self.high - coefficients) / unit, band

    def _start_steady(self, plant: Plant, first: Floats, centres: Floats) -> None:
        """The plan begins with the inputs that hold the start. The guess follows steady ones."""
        from stefanfast._planning.steady_inputs import inputs_along

        self.low[: len(first)] = first
        self.high[: len(first)] = first
        start = np.zeros(self._inputs)
        start[self.used] = first
        times, bounded, free = inputs_along(plant.case, plant.mesh, start)

        def coefficients(inputs: Floats) -> Floats:
            return np.ravel([np.interp(centres, times, u) for u in inputs.T[self.used]], "F")

        self.guess = self(coefficients(bounded)).c[:, self.used].ravel()
        self.centre = coefficients(free)
