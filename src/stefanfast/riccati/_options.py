"""The solver's tuning numbers, in one record for each of its parts.

None has a unit: rates and sizes are always taken relative to the system's own.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class SystemOptions:
    """How a system is evaluated, scaled and reduced to its differential part.

    Attributes
    ----------
    most_dense_entries
        The largest B or C. They are held as dense arrays.
    stencil
        The points in the differences for E'.
    input_accuracy
        To which a few fixed columns span B at all times.
    harmless_imbalance
        The logarithm of an imbalance that is left alone, so a symmetric system stays symmetric.
    balancing_sweeps
        The most sweeps of Osborne's balancing.
    most_coupled_rows, largest_table
        The most columns and entries of A22⁻¹ that are tabulated.
    table_condition
        The condition number of the table's update beyond which it is made anew.
    """

    most_dense_entries: int = 50_000_000
    stencil: int = 5
    input_accuracy: float = 0.01
    harmless_imbalance: float = math.log(4)
    balancing_sweeps: int = 40
    most_coupled_rows: int = 400
    largest_table: int = 40_000_000
    table_condition: float = 1e4


@dataclass(frozen=True)
class BdfOptions:
    """How the steps of a fixed order are laid out.

    Attributes
    ----------
    smallest_gap
        Between the earlier solutions that a step uses, as a fraction of the step.
    steps_in_layer
        For each doubling of the time elapsed, while a terminal cost collapses.
    negative_history
        The negative part of a step's history that may be an error of its terms.
    few_states
        Up to this size very short steps are cheap, so the start keeps the order at any tolerance.
    """

    smallest_gap: float = 0.3
    steps_in_layer: int = 4
    negative_history: float = 1e-4
    few_states: int = 200


@dataclass(frozen=True)
class AdiOptions:
    """The Newton-ADI iteration.

    Attributes
    ----------
    safety_factor
        The relative residual aimed at, over the tolerance. A residual says little of the gain's
        error, and this method is the reference for the other, so it takes a few more ADI steps.
    most_newton_steps, most_cycles
        The limits of Newton's iteration, and of the sets of shifts in one Lyapunov equation.
    diverged
        The growth of the residual at which the iteration is given up.
    ritz_values, most_shifts
        The size of the projected spectrum, and the most shifts that are chosen from it at once.
    damped
        Shifts are chosen until they leave this share of the largest part of the residual.
    near_shift
        A shift serves in place of another if one ADI step with it leaves this much of the
        other's mode.
    """

    safety_factor: float = 1e-6
    most_newton_steps: int = 60
    most_cycles: int = 400
    diverged: float = 1e12
    ritz_values: int = 60
    most_shifts: int = 6
    damped: float = 0.01
    near_shift: float = 0.3


@dataclass(frozen=True)
class DenseOptions:
    """The solvers for small dense equations.

    Attributes
    ----------
    most_squarings, most_newton_steps
        The limits of Smith's and of Newton's iteration.
    lyapunov_error
        The relative error that Smith's iteration may leave.
    close
        After a Newton correction this small, the next reuses its Lyapunov operator.
    stalled
        Corrections below this that no longer shrink are rounding errors.
    """

    most_squarings: int = 60
    most_newton_steps: int = 80
    lyapunov_error: float = 1e-7
    close: float = 1e-2
    stalled: float = 1e-6


@dataclass(frozen=True)
class BasisOptions:
    """When the basis of the projection is complete, and when it is truncated.

    Attributes
    ----------
    small_system
        Up to this size the basis is complete from the start.
    growth
        The factor by which the basis grows before it is truncated.
    rank_slack
        The factor to which a truncation finds the smallest rank.
    lost
        What orthogonalisation leaves of a unit vector that lay in the basis already.
    dependent
        The singular value below which new directions count as dependent.
    largest_inverse
        The norm of the projected E⁻¹ beyond which a step is left to Newton-ADI.
    """

    small_system: int = 40
    growth: float = 1.4
    rank_slack: float = 1.25
    lost: float = 1e-13
    dependent: float = 1e-4
    largest_inverse: float = 1e10


@dataclass(frozen=True)
class EstimatorOptions:
    """How the error of the projection is estimated, and how small it is kept.

    Attributes
    ----------
    probes
        The random vectors that sketch an error.
    shift_ratio, most_shifts
        The ratio of neighbouring shifts, and their largest number.
    drift
        The factor by which a row of A or E may change before the shifts are factored anew.
    oscillating
        The frequency of a mode, over its rate of decay, from which it counts as lightly damped.
    response_accuracy
        To which the basis holds the slow responses to the inputs.
    safety_factor
        The share of the tolerance that the estimate may reach: its limit.
    margin
        A basis that must grow aims at this share of the limit, to last for many steps.
    truncation_share
        The share of the limit that a truncation may use up.
    negligible
        Directions of X above this share of the limit are never dropped.
    memory
        The factor by which the calibration may fall at once, lest a lucky measurement mislead.
    patience
        The rounds of enrichment in which the estimate must halve.
    at_rounding, near_rounding
        A residual of so many rounding levels cannot be improved; nor can the second times √n,
        once progress has slowed.
    near_exact
        The largest error of X that may be blamed on rounding.
    """

    probes: int = 3
    shift_ratio: float = 15.0
    most_shifts: int = 8
    drift: float = 2.0
    oscillating: float = 3.0
    response_accuracy: float = 0.03
    safety_factor: float = 0.25
    margin: float = 0.25
    truncation_share: float = 0.5
    negligible: float = 0.03
    memory: float = 0.7
    patience: int = 8
    at_rounding: float = 2.0
    near_rounding: float = 30.0
    near_exact: float = 1e-8


SYSTEM = SystemOptions()
BDF = BdfOptions()
ADI = AdiOptions()
DENSE = DenseOptions()
BASIS = BasisOptions()
ESTIMATOR = EstimatorOptions()
