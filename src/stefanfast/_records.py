"""What the three stages return: plain arrays, with no solver state, ready to be stored or sent."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from stefanfast._arrays import Floats, Indices
    from stefanfast._case import Case
    from stefanfast._mesh import Mesh
    from stefanfast._sampled import Estimate, Samples, SensorFeedback


@dataclass(frozen=True, eq=False, repr=False)
class Frames:
    """The moving mesh and its temperature at evenly spaced times, the same in every run.

    Attributes
    ----------
    t
        The times, shaped (frames,). A run that stopped early has fewer.
    points
        The vertices, shaped (frames, vertices, 2).
    temperature
        Shaped (frames, vertices).
    """

    t: Floats
    points: Floats
    temperature: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """The history of one run: a row for t = 0 and for each accepted step.

    Attributes
    ----------
    name
        ``"reference"``, ``"uncontrolled"`` or the controller's name.
    t, step
        The time, and the length of the step that ends there.
    interface, solid_area
        The mean height of the front, and the area of the solid's plane section.
    deviation, bend
        With d the distance from the reference front, positive where there is less solid: d where
        it is largest in size, and max d - min d. The reference is compared with the wanted front.
    input_names
        The names of the columns of `input` and `feedback`.
    input, feedback
        The total command, and the total less the reference's, shaped (rows, inputs). It is within
        the bounds and the rate limit, and a heater with lag follows it.
    disturbance
        The mean value of each of the case's disturbances during the step that ends at t, zero
        while it is off, shaped (rows, disturbances).
    front
        The nodes of the front, piece after piece, shaped (rows, front nodes, 2).
    frames
        The temperature field at chosen times.
    cost
        The integral of |y|² + λ|feedback|² over time, or None without a controller.
    warnings
        What the user should know about this run.
    seconds
        The time that the computation took.
    actual
        The values in which this run's plant differs from the case's, with random ones drawn.
    samples
        The commands and readings at the sample times, or None in a case without sensors.
    estimate
        What the controller's filter made of them, or None in a run without one.
    statistics
        The work done: ``steps``, ``rejected_steps``, ``iterations`` and ``factorisations``.
    """

    name: str
    t: Floats
    step: Floats
    interface: Floats
    solid_area: Floats
    deviation: Floats
    bend: Floats
    input_names: tuple[str, ...]
    input: Floats
    feedback: Floats
    disturbance: Floats
    front: Floats
    frames: Frames
    cost: float | None
    warnings: tuple[str, ...]
    seconds: float
    actual: dict[str, Any] = field(default_factory=dict, kw_only=True)
    samples: Samples | None = field(default=None, kw_only=True)
    estimate: Estimate | None = field(default=None, kw_only=True)
    statistics: dict[str, int] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return f"<Trajectory {self.name!r}: {len(self.t) - 1} steps to t = {self.t[-1]:g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Reference:
    """The undisturbed run that the controllers hold.

    Attributes
    ----------
    case
        The case that it was planned for. `design` and `simulate` read it.
    trajectory
        Its history.
    """

    case: Case
    trajectory: Trajectory
    _mesh: Mesh
    # A row for each of trajectory.t: all temperatures, the front's displacements, and the values of
    # the heaters with lag.
    _states: Floats
    # The planned input as a B-spline with a column for each input. Both are empty if the case
    # gives the input.
    _knots: Floats
    _coefficients: Floats

    def __repr__(self) -> str:
        return f"<Reference: {len(self._mesh.points)} vertices, {len(self.trajectory.t) - 1} steps>"


@dataclass(frozen=True, eq=False, repr=False)
class Gains:
    """The feedback u = u_ref - K(t) x of one controller.

    With ``feedback = "sensors"``, x is a filter's estimate, and the feedforward from the unknown
    loads and constants comes on top. `Result.export` writes the whole of such a controller.

    Attributes
    ----------
    name
        The controller's name.
    t
        The ``steps + 1`` times of the case.
    K
        Shaped (times, inputs, states).
    input_names
        The names of the rows of K.
    nodes, kinds
        For each column of K, its mesh node, and ``"temperature"`` or ``"displacement"``.
    directions
        For each column of K, the unit vector along which a displacement is measured, and zero for
        a temperature, shaped (states, 2).
    weight
        λ, the weight of the input in the cost.
    seconds
        The time that the computation took.
    K_heaters
        The gain on the deviations of the heaters that have a lag, shaped (times, inputs, such
        heaters), or None if no heater has one.
    time_error
        The estimated relative error that the Riccati solver's time steps have left in K, or None
        if it is not known.
    warnings
        What the user should know about this design. Each run with it repeats them.
    """

    name: str
    t: Floats
    K: Floats
    input_names: tuple[str, ...]
    nodes: Indices
    kinds: tuple[str, ...]
    directions: Floats
    weight: float
    seconds: float
    K_heaters: Floats | None = field(default=None, kw_only=True)
    time_error: float | None = field(default=None, kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    _sensor_feedback: SensorFeedback | None = field(default=None, kw_only=True)
    # The output matrices C(t), one below the other, for the cost that a run reaches.
    _outputs: csr_array = field(kw_only=True)

    def __repr__(self) -> str:
        return f"<Gains {self.name!r}: K shaped {self.K.shape}>"


# The other packages read the private fields through these, so that users' names stay few.


def mesh_of(reference: Reference) -> Mesh:
    return reference._mesh


def states_of(reference: Reference) -> Floats:
    return reference._states


def spline_of(reference: Reference) -> tuple[Floats, Floats]:
    """The knots and coefficients of the planned input."""
    return reference._knots, reference._coefficients


def sensor_feedback_of(gains: Gains) -> SensorFeedback | None:
    return gains._sensor_feedback


def outputs_of(gains: Gains) -> csr_array:
    return gains._outputs
