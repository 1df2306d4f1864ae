"""What the three stages return: plain arrays, with no solver state, ready to be stored or sent."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from stefanfast._arrays import Floats, Indices
    from stefanfast._case import Case
    from stefanfast._mesh import Mesh
    from stefanfast._sampled import Estimate, Samples, SensorFeedback
    from stefanfast._tabled import TabledFeedback


COLUMNS = (
    "growth_rate",
    "least_growth_rate",
    "deflection",
    "gradient_solid",
    "gradient_liquid",
    "solid_fraction",
    "hottest",
    "coldest",
    "heat_in",
    "enthalpy",
)
"""The histories of a run that growers watch, in the order of history.csv."""

NO_MELTING_BACK = "no melting back"
"""The name of the limit that a plan keeps by default."""


def _no_history() -> Floats:
    import numpy as np

    return np.empty(0)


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
    link
        In a run that changes its mesh, the number of each frame's mesh, and otherwise None. A mesh
        with fewer vertices than the largest repeats its last one.
    velocity, stream
        With flow: the melt's velocity, shaped like `points`, and its stream function, whose
        contours are the streamlines. Otherwise None.
    """

    t: Floats
    points: Floats
    temperature: Floats
    _: KW_ONLY
    link: Indices | None = None
    velocity: Floats | None = None
    stream: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class LimitCheck:
    """How a run kept the `min` or the `max` of a ``[[limit]]``.

    Attributes
    ----------
    name, quantity
        The limit's.
    side
        ``"min"`` or ``"max"``.
    value, bound
        For each row of the run. Either is NaN where the limit does not apply.
    excess, time
        How far the value went beyond the bound, or 0, and when it was furthest beyond or nearest.
    held
        Whether the excess is within 0.5% of the value's range in this run.
    margin
        For each row, the room that a plan was to leave for its closed loop. Otherwise zero.
    binding
        The first and last times of the spans in which it held a plan back, shaped (spans, 2).
    """

    name: str
    quantity: str
    side: str
    value: Floats
    bound: Floats
    excess: float
    time: float
    held: bool
    margin: Floats
    binding: Floats

    def __repr__(self) -> str:
        return f"<LimitCheck {self.name!r}, {self.side}: excess {self.excess:g}>"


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
        For a front that only one of the two has, d is the depth of the phase that the other lacks.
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
    link
        In a run that changes its mesh or starts on its own, the number of each row's mesh, and
        otherwise None. A front with fewer nodes than the longest repeats its last one, and one not
        yet formed is NaN.
    ended
        The time at which the charge became as `time.until` asks, or None.
    growth_rate, least_growth_rate
        The front's speed along its normal and through the material, positive where it freezes: the
        mean and the least. These two and the next three are NaN while there is no front, and all
        from here to `enthalpy` in a run that was stored without them.
    deflection
        The front's highest point less its lowest.
    gradient_solid, gradient_liquid
        The mean temperature gradient along the front's normal, on each side.
    solid_fraction
        The solid's share of the charge's volume.
    hottest, coldest
        The charge's extreme temperatures.
    fastest
        With flow: the largest speed in the melt. Otherwise None.
    heat_in, enthalpy
        All heat that has entered since t = 0, with what pulled material carries, and the enthalpy
        gained: for the whole ring, or for a unit of depth. Their difference is the run's error.
    heat_flows
        Where the power goes at each of `frames.t`, by the columns of heat_flows.csv. It is empty
        unless surfaces radiate to each other or an input heats a region.
    limits
        How it kept each side of each ``[[limit]]``. A plan also lists the rule against melting
        back, if that held it back.
    power
        For the name of each input that is a setpoint, the mean power that its loop gave during the
        step that ends at t.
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
    _: KW_ONLY
    actual: dict[str, Any] = field(default_factory=dict)
    samples: Samples | None = None
    estimate: Estimate | None = None
    statistics: dict[str, int] = field(default_factory=dict)
    link: Indices | None = None
    ended: float | None = None
    growth_rate: Floats = field(default_factory=_no_history)
    least_growth_rate: Floats = field(default_factory=_no_history)
    deflection: Floats = field(default_factory=_no_history)
    gradient_solid: Floats = field(default_factory=_no_history)
    gradient_liquid: Floats = field(default_factory=_no_history)
    solid_fraction: Floats = field(default_factory=_no_history)
    hottest: Floats = field(default_factory=_no_history)
    coldest: Floats = field(default_factory=_no_history)
    heat_in: Floats = field(default_factory=_no_history)
    enthalpy: Floats = field(default_factory=_no_history)
    fastest: Floats | None = None
    limits: tuple[LimitCheck, ...] = ()
    power: dict[str, Floats] = field(default_factory=dict)
    heat_flows: dict[str, Floats] = field(default_factory=dict)
    # The meshes that `link` counts.
    _meshes: tuple[Mesh, ...] = ()
    _factorisations: dict[str, int] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Trajectory {self.name!r}: {len(self.t) - 1} steps to t = {self.t[-1]:g}>"


@dataclass(frozen=True, eq=False, repr=False)
class Link:
    """A run's states on one mesh. The next link starts at this one's last time."""

    mesh: Mesh
    t: Floats
    # A row for each time, which holds these fields in turn, with so many values each.
    states: Floats
    fields: dict[str, int]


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
    _links: tuple[Link, ...]
    # The planned input as a B-spline with a column for each input. If the case gives the input,
    # both are empty, or hold what is added to it to keep an unstable start.
    _knots: Floats
    _coefficients: Floats

    def __repr__(self) -> str:
        return f"<Reference: {len(self._mesh.points)} vertices, {len(self.trajectory.t) - 1} steps>"

    @property
    def _mesh(self) -> Mesh:
        return self._links[0].mesh


@dataclass(frozen=True, eq=False, repr=False)
class Draft:
    """A plan before its run on the case's steps: all of a `Reference` that a design needs."""

    case: Case
    _links: tuple[Link, ...]
    _knots: Floats
    _coefficients: Floats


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
        The ``steps + 1`` times of the case, as far as the reference goes.
    K
        Shaped (times, inputs, states).
    input_names
        The names of the rows of K.
    nodes, kinds
        For each column of K, its mesh node, and ``"temperature"`` or ``"displacement"``. With flow
        there is also ``"stream"``.
    directions
        For each column of K, the unit vector along which a displacement is measured, and zero for
        a temperature, shaped (states, 2).
    weight
        λ, the weight of the input in the cost.
    seconds
        The time that the computation took.
    K_heaters
        The gain on the deviations of the heaters that have a lag, shaped (times, inputs, such
        heaters), or None if no heater has one. With setpoints, the readings, the integrals and the
        powers of all their loops come before those, in that order.
    time_error
        The estimated relative error that the Riccati solver's time steps have left in K, or None
        if it is not known.
    warnings
        What the user should know about this design. Each run with it repeats them.
    later
        If the reference changes its mesh, the gains on each mesh after the first. The fields above
        are then those on the first mesh, and each `t` runs from one change to the next.
    places
        For gains among `later`, where each column's node lies at their first time.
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
    _: KW_ONLY
    K_heaters: Floats | None = None
    time_error: float | None = None
    warnings: tuple[str, ...] = ()
    later: tuple[Gains, ...] = ()
    places: Floats | None = None
    _sensor_feedback: SensorFeedback | TabledFeedback | None = None
    _factorisations: dict[str, int] = field(default_factory=dict)
    _method: str = ""
    # The output matrices C(t), one below the other, for the cost that a run reaches.
    _outputs: csr_array

    def __repr__(self) -> str:
        return f"<Gains {self.name!r}: K shaped {self.K.shape}>"


# The other packages read the private fields through these, so that users' names stay few.


def mesh_of(reference: Reference) -> Mesh:
    return reference._mesh


def links_of(reference: Reference | Draft) -> tuple[Link, ...]:
    return reference._links


def meshes_of(run: Trajectory) -> tuple[Mesh, ...]:
    """The meshes of a run that has any but the case's first, and otherwise none."""
    return run._meshes


def mesh_at(run: Trajectory, index: int, first: Mesh, frame: bool = False) -> Mesh:
    """The mesh of a run's row or frame. `first` is the case's own."""
    link = run.frames.link if frame else run.link
    return first if link is None else run._meshes[link[index]]


def spline_of(reference: Reference | Draft) -> tuple[Floats, Floats]:
    """The knots and coefficients of the planned input."""
    return reference._knots, reference._coefficients


def sensor_feedback_of(gains: Gains) -> SensorFeedback | TabledFeedback | None:
    return gains._sensor_feedback


def factorisations_of(record: Trajectory | Gains) -> dict[str, int]:
    """The counts by sparse solver, or none if they are not known."""
    return record._factorisations


def method_of(gains: Gains) -> str:
    """The Riccati method that ran, or an empty name if it is not known."""
    return gains._method


def outputs_of(gains: Gains) -> csr_array:
    return gains._outputs
