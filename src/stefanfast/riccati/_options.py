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
    widest_stencil
        The greatest width of the differences for E', as a share of the horizon.
    input_samples, input_accuracy
        From how many times, and to which accuracy, a few fixed columns span B at all times.
    harmless_imbalance
        The logarithm of an imbalance that is left alone, so a symmetric system stays symmetric.
    most_coupled_rows, largest_table
        The most columns and entries of A22⁻¹ that are tabulated.
    table_condition
        The condition number of the table's update beyond which it is made anew.
    woodbury_error
        The backward error beyond which a shifted solve takes the block matrix, and not the table.
    """

    widest_stencil: float = 0.005
    input_samples: int = 9
    input_accuracy: float = 0.01
    harmless_imbalance: float = math.log(4)
    most_coupled_rows: int = 400
    largest_table: int = 40_000_000
    table_condition: float = 1e4
    woodbury_error: float = 1e-12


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
class StrideOptions:
    """How many steps of a fixed order make do with an interpolated system.

    Attributes
    ----------
    longest, of_elapsed
        The most steps in a stride: as a number, and as a share of the steps before it.
    share
        The share of the tolerance by which a parameter may leave its parabola.
    bend
        What a parabola misses of a smooth function of a parameter, over the cube of its change.
    shortening
        The share that is tried next of a stride that was too long.
    attempts
        The most bases on which a stride is taken, before its steps are taken singly.
    """

    longest: int = 48
    of_elapsed: float = 0.25
    share: float = 0.3
    bend: float = 0.4
    shortening: float = 0.7
    attempts: int = 3


@dataclass(frozen=True)
class StabilityOptions:
    """How the growth of errors is noticed.

    Attributes
    ----------
    period
        The most steps between two computations of the closed loop's modes.
    spurious_growth
        The factor by which a formula may raise errors before its order is lowered.
    grid
        The width of the bins into which modes are sorted by frequency, in units of the step.
    largest_growth
        The most that one step is taken to amplify an error.
    largest_amplification
        Beyond this amplification by the closed loop, no tolerance of the projection will do.
    """

    period: int = 32
    spurious_growth: float = 2.0
    grid: float = 0.05
    largest_growth: float = 100.0
    largest_amplification: float = 1e4


@dataclass(frozen=True)
class AdaptiveOptions:
    """How `order="auto"` chooses steps and orders, and when a sweep is repeated.

    Attributes
    ----------
    time_share
        The share of the tolerance that the global time error may take. The algebra has the rest.
    local_share, least_local
        The share that one step's own error, and the algebra, may take in the first sweep, and the
        least local tolerance that rounding allows.
    repeat_share, local_exponent
        A repeated sweep aims at this share of what is allowed. The local tolerance must fall as
        this power of the global error, since shorter steps are also more.
    worth_repeating
        The factor by which the algebra's tolerance must fall to be worth another sweep.
    pilot_steps, pilot_tolerance
        Of the rough sweep that finds the size of the gain.
    first_step, longest_step
        As shares of the horizon.
    hopeless_step
        The share of the time elapsed below which a step that fails is not shortened again.
    safety_factor
        The share that is taken of the longest step that the error allows.
    least_factor, most_factors
        The bounds on the ratio of two steps, the upper one for each order. High orders are stable
        only on grids that change slowly.
    surprise_factor
        Times the order, what the unforeseen part of a step's error counts for in addition. Also
        what the last gain's distance from its prediction counts for.
    interpolation_factor
        What the estimated error of an interpolated gain counts for. It rests on earlier times
        alone, so it lags where the solution turns rougher.
    coefficient_share
        What a relative change of a coefficient that the steps miss counts for, as an error.
    product_noise
        What is overlooked of such a change in Aᵀ X B. Its terms cancel, which magnifies any noise
        in A, and no shorter step would follow that.
    """

    time_share: float = 0.5
    local_share: float = 0.2
    least_local: float = 1e-13
    repeat_share: float = 0.5
    local_exponent: float = 1.25
    worth_repeating: float = 2.0
    pilot_steps: int = 8
    pilot_tolerance: float = 0.1
    first_step: float = 1e-3
    longest_step: float = 0.25
    hopeless_step: float = 1e-6
    safety_factor: float = 0.8
    least_factor: float = 0.2
    most_factors: tuple[float, ...] = (3.0, 2.0, 1.6, 1.3, 1.2)
    surprise_factor: float = 0.5
    interpolation_factor: float = 2.0
    coefficient_share: float = 0.2
    product_noise: float = 1e-6


@dataclass(frozen=True)
class DoublingOptions:
    """The one-step method for constant systems with a dense solution.

    Attributes
    ----------
    most_bdf_steps
        The BDF steps after which it takes over, whatever the rank.
    safety_factor
        The share of the tolerance that the estimated error may reach.
    most_skipped
        The most halvings of the step that are made at once.
    largest_map, most_repeats
        A map with entries beyond the first is applied repeatedly rather than doubled, but at most
        that often.
    """

    most_bdf_steps: int = 300
    safety_factor: float = 0.3
    most_skipped: int = 6
    largest_map: float = 1e3
    most_repeats: int = 256


@dataclass(frozen=True)
class AdiOptions:
    """The Newton-ADI iteration.

    Attributes
    ----------
    safety_factor
        The relative residual aimed at, over the tolerance. A residual says little of the gain's
        error, and this method is the reference for the other, so it takes a few more ADI steps.
    diverged
        The growth of the residual at which the iteration is given up.
    ritz_values, most_shifts
        The size of the projected spectrum, and the most shifts that are chosen from it at once.
    damped
        Shifts are chosen until they leave this share of the largest part of the residual.
    near_shift
        A shift serves in place of another if one ADI step with it leaves this much of the
        other's mode.
    cancellation
        A solve is refined if closing the loop shrinks its result by this factor.
    check_period, check_accuracy
        At most so many steps apart, the true residual is solved for to this relative accuracy.
    graded
        A sweep that misses its tolerance, with entries on the diagonal of X below this share of
        the largest, is repeated in the units that make them equal.
    stability_residual
        What must be left of a random vector's square, in any mode, to show that all decay.
    """

    safety_factor: float = 1e-6
    diverged: float = 1e12
    ritz_values: int = 60
    most_shifts: int = 6
    damped: float = 0.01
    near_shift: float = 0.3
    cancellation: float = 1e3
    check_period: int = 8
    check_accuracy: float = 1e-2
    graded: float = 1e-8
    stability_residual: float = 1e-6


@dataclass(frozen=True)
class ContinuationOptions:
    """Newton-ADI from the last step's solution.

    Attributes
    ----------
    residual
        The largest eigenvalue that ADI leaves in the relative residual, over the tolerance.
    emphasis, response_accuracy
        How much smaller the residual must be along the responses to the inputs, and the relative
        accuracy to which those are spanned.
    accepted
        The Frobenius norm of the true residual that ends a step, over that eigenvalue.
    dropped
        The residual that dropping a column of the basis may cause, over that eigenvalue.
    most_shifts, damped
        Shifts are chosen until they leave this share of any mode.
    check_period
        As for Newton-ADI afresh. It is longer, since each step here tests its true residual.
    oldest, longer_step
        Shifts and their factors are kept for so many steps, or until those grow by this factor.
    slow
        They are also renewed if a Newton step with them leaves this share of the residual.
    gain_drift
        The loop is closed anew when the gain has changed by this share.
    spare_columns, random_columns
        A residual is searched with so many eigenvectors of the last one beyond those that
        mattered, and with so many random vectors.
    new_columns
        The random vectors that search a correction for what the basis lacks.
    growth
        The basis is truncated when it has grown by this factor.
    """

    residual: float = 2.5e-3
    emphasis: float = 1e4
    response_accuracy: float = 5e-4
    accepted: float = 7.0
    dropped: float = 1.5
    most_shifts: int = 16
    damped: float = 0.03
    check_period: int = 32
    oldest: int = 100
    longer_step: float = 1.5
    slow: float = 0.2
    gain_drift: float = 0.02
    spare_columns: int = 8
    random_columns: int = 6
    new_columns: int = 16
    growth: float = 1.4


@dataclass(frozen=True)
class DenseOptions:
    """The solvers for small dense equations.

    Attributes
    ----------
    most_squarings
        The limit of Smith's iteration, and of doubling.
    lyapunov_error
        The relative error that Smith's iteration may leave.
    largest_power
        The norm of a power beyond which Smith's iteration gives way to the Schur form.
    single_limits
        The most squarings, that error and that norm in single precision.
    single_rank, single_accuracy
        The least rank for which single precision pays, and the finest accuracy that it serves.
    close, contraction
        After a Newton correction as small as the first, the next reuses its Lyapunov operator. That
        misses by at most the second times the correction's relative size.
    chord_share
        A correction by an older operator may be estimated to leave this share of the error allowed.
    stalled, patience
        Corrections below the first that no longer shrink are rounding errors. So are those below
        `close` that have not shrunk in so many steps.
    poor_guess
        The relative size of a Newton correction at which doubling finds a better start.
    other_step
        The ratio of the first steps in two runs of doubling that check each other.
    safety_factor
        The share of the tolerance that the errors of all the small equations may add up to.
    """

    most_squarings: int = 60
    lyapunov_error: float = 1e-8
    largest_power: float = 1e4
    single_limits: tuple[int, float, float] = (15, 1e-6, 30.0)
    single_rank: int = 40
    single_accuracy: float = 2e-9
    close: float = 1e-2
    contraction: float = 100.0
    chord_share: float = 0.3
    stalled: float = 1e-6
    patience: int = 3
    poor_guess: float = 10.0
    other_step: float = 0.7
    safety_factor: float = 0.05


@dataclass(frozen=True)
class BasisOptions:
    """When the basis of the projection is complete, and when it is truncated.

    Attributes
    ----------
    small_system, dense_algebraic
        Up to these sizes the basis is complete from the start: in a sweep, and for the algebraic
        equation.
    largest_dense
        Beyond this size it is never completed.
    least_completed, dense_share, dense_share_if_slow
        It is completed when it holds that many columns and that share of the states, or the
        second share while it converges slowly on lightly damped modes.
    growth, least_truncated
        The factor by which the basis grows before it is truncated, and the least rank for that,
        unless `dense_share` of the states are fewer.
    guess_reach
        The most gaps between two solutions over which they are extrapolated for a guess.
    singular_stiffness
        The ratio of the fastest rate to the slowest that is assumed where A is singular.
    cut_up, cut_down
        The size of the last direction that a truncation keeps is the last one's times the first,
        and is lowered by the second until the narrower basis will do.
    lost
        What orthogonalisation leaves of a unit vector that lay in the basis already.
    dependent
        The singular value below which new directions count as dependent.
    largest_inverse
        The norm of the projected E⁻¹ beyond which a step is left to Newton-ADI.
    """

    small_system: int = 50
    dense_algebraic: int = 400
    largest_dense: int = 1000
    least_completed: int = 64
    dense_share: float = 0.6
    dense_share_if_slow: float = 0.1
    least_truncated: int = 90
    guess_reach: float = 3.0
    singular_stiffness: float = 1e4
    growth: float = 1.4
    cut_up: float = 1.5
    cut_down: float = 6.0
    lost: float = 1e-13
    dependent: float = 1e-4
    largest_inverse: float = 1e10


@dataclass(frozen=True)
class EstimatorOptions:
    """How the error of the projection is estimated, and how small it is kept.

    Attributes
    ----------
    probes, gain_probes
        The random vectors that sample the errors of X and of the gain.
    lowest_shift, below_fastest
        The lowest shift times the horizon, and the fastest rate over the highest shift. With 2, an
        error that never decays counts for just the horizon.
    finest_part, rank_per_direction
        A direction is added if its error exceeds what is aimed at over the first. Each shift adds
        at most the rank over the second.
    shift_ratio, most_shifts
        The ratio of neighbouring shifts, and their largest number.
    drift
        The factor by which a row of A or E may change before the shifts are factored anew.
    response_drift, watched_shifts
        The same as a share of the responses to the inputs, at so many of the slowest shifts.
    oscillating
        The frequency of a mode, over its rate of decay, from which it counts as lightly damped.
    response_accuracy
        To which the basis holds the slow responses to the inputs.
    safety_factor
        The share of the tolerance that the estimate may reach: its limit.
    weight_of_X
        How many times an error of X counts. A narrow basis hides part of it from the gain, and a
        wider one then lets that part through for a few steps.
    margin
        A basis that must grow aims at this share of the limit, to last for many steps.
    truncation_share, truncation_loss
        The shares of the limit that the estimate may reach after a truncation, and by which a
        truncation may change the gain.
    negligible
        Directions of X above this share of the limit are never dropped.
    memory
        The factor by which the calibration may fall at once, lest a lucky measurement mislead.
    linear
        The largest error that is small enough to calibrate on.
    patience, all_shifts_after
        The rounds of enrichment in which the estimate must halve. If it has not in the second
        number, all the shifts that the residual asks for are added, and not just the first.
    at_rounding, near_rounding
        A residual of so many rounding levels cannot be improved; nor can the second times √n,
        once progress has slowed.
    near_exact
        The largest error of X that may be blamed on rounding.
    """

    probes: int = 4
    gain_probes: int = 24
    lowest_shift: float = 2.0
    below_fastest: float = 5.0
    finest_part: float = 4.0
    rank_per_direction: int = 12
    shift_ratio: float = 15.0
    most_shifts: int = 8
    drift: float = 1.1
    response_drift: float = 0.05
    watched_shifts: int = 2
    oscillating: float = 3.0
    response_accuracy: float = 0.03
    safety_factor: float = 0.33
    weight_of_X: float = 2.0
    margin: float = 0.25
    truncation_share: float = 0.5
    truncation_loss: float = 0.3
    negligible: float = 0.03
    memory: float = 0.7
    linear: float = 0.1
    patience: int = 8
    all_shifts_after: int = 5
    at_rounding: float = 2.0
    near_rounding: float = 30.0
    near_exact: float = 1e-8


SYSTEM = SystemOptions()
BDF = BdfOptions()
STRIDES = StrideOptions()
STABILITY = StabilityOptions()
ADAPTIVE = AdaptiveOptions()
DOUBLING = DoublingOptions()
ADI = AdiOptions()
CONTINUATION = ContinuationOptions()
DENSE = DenseOptions()
BASIS = BasisOptions()
ESTIMATOR = EstimatorOptions()
