"""The tuning numbers of time stepping. None has a unit, and none is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NewtonOptions:
    """The simplified Newton iteration of a substep.

    Attributes
    ----------
    tolerance
        For the error that it leaves, relative to the temperature range and the domain's size.
    of_prediction, loosest
        The first correction is about the step's own error. The iteration may leave the first
        number times that, up to the second.
    most_iterations, diverged
        It fails after so many iterations, or at a later correction of this relative size.
    slow, other_step
        The factors are renewed when an iteration leaves more than the first share of the error.
        They serve steps whose length differs from their own by less than the second.
    ageing
        The factors age as the mesh moves. So each substep that ends after one iteration, and so
        measures no contraction, adds this to the last one measured.
    most_kept, kept_unknowns
        For how many lengths of step the factors are kept, and with how many unknowns in all.
    tidy_every, tidy_growth
        After so many steps the positions are computed afresh from the displacements. In between
        they are extrapolated with them, and their rounding grows with the cube of the time. So that
        is done too when the steps have grown by the second factor.
    """

    tolerance: float = 1e-8
    of_prediction: float = 0.02
    loosest: float = 1e-7
    most_iterations: int = 30
    diverged: float = 10.0
    slow: float = 0.05
    other_step: float = 0.02
    ageing: float = 1e-3
    most_kept: int = 12
    kept_unknowns: int = 100_000
    tidy_every: int = 20
    tidy_growth: float = 30.0


@dataclass(frozen=True)
class StepSizeOptions:
    """How long steps are.

    Attributes
    ----------
    grading
        After a jump a step is at most this share of the time since: fast modes need short steps.
    opening
        The same after the start. It is finer, since a start is seldom at rest.
    feedback_change
        The relative change of the feedback that one step should see.
    floor_of_peak, floor_of_typical
        That change is relative to the feedback plus a floor, so that a quiet loop takes long
        steps. The floor is these shares of the largest feedback so far and of a typical input.
    growth
        A step grows by at most this factor, and is taken again if it was as much too long.
    rescue_halvings
        How far below the shortest step a failing iteration may go.
    landing_halvings
        A change of mesh that so many halvings of a step cannot reach becomes a stop of its own.
    collapsed
        A phase, or a triangle, with less than this share of its first area has collapsed.
    same_time
        Times within this share of a step differ by rounding alone.
    """

    grading: float = 0.25
    opening: float = 0.1
    feedback_change: float = 0.1
    floor_of_peak: float = 0.05
    floor_of_typical: float = 0.003
    growth: float = 4.0
    rescue_halvings: int = 6
    landing_halvings: int = 12
    collapsed: float = 0.03
    same_time: float = 1e-9


@dataclass(frozen=True)
class DenseOutputOptions:
    """Where a run's states are interpolated.

    Attributes
    ----------
    rough
        A step is rough if τ³ z''' exceeds this, relative to the temperature range and the
        domain's size. No polynomial then tells the scheme's own states inside the step.
    """

    rough: float = 1e-5


@dataclass(frozen=True)
class DeviationOptions:
    """How a run's front is compared with the reference's.

    Attributes
    ----------
    facing
        The least cosine between two normals that point the same way. A wall at a steeper angle to
        the front lies beside a layer, and not behind it.
    off_wall
        By this share of an edge, two meshes may differ on where a curved wall is.
    unmatched
        A node of the reference's front counts if it is so many times further from the run's front
        than that is, at the same place, from the reference's.
    shifts_at_once, rows_at_once
        For how many of the front's nodes, and for how many times, arrays are made at once.
    """

    facing: float = 0.8
    off_wall: float = 0.15
    unmatched: float = 1.5
    shifts_at_once: int = 32
    rows_at_once: int = 1000


NEWTON = NewtonOptions()
# For steps whose own error is large: those of a plan's trials, and those of a flow that swings.
# That also ages the factors within a step, and they cost a dozen iterations.
ROUGH_NEWTON = NewtonOptions(loosest=2e-5, slow=0.4)
STEP_SIZE = StepSizeOptions()
DENSE_OUTPUT = DenseOutputOptions()
DEVIATION = DeviationOptions()
