"""The tuning numbers of the plant. None has a unit, and none is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MotionOptions:
    """How the mesh follows the front.

    Attributes
    ----------
    largest_slant
        The angle, in degrees, by which a front node's direction may differ from the normal.
    stiffenings, cut_stiffenings
        How often at most the extension is stiffened where it squeezes the triangles: on a case's
        own mesh, and on one that was cut round a front, whose life is short.
    even_squeeze
        A triangle squeezed by less than this times the mean needs no stiffening.
    largest_table
        Up to this many nodes times front nodes, a product with a table beats a sparse solve.
    rounded_moves
        A correction of the front below this share of the domain's size moves the mesh in single
        precision. No residual shows that rounding, so it must be negligible even when it has grown.
    """

    largest_slant: float = 55.0
    stiffenings: int = 5
    cut_stiffenings: int = 2
    even_squeeze: float = 1.4
    largest_table: int = 10_000_000
    rounded_moves: float = 1e-7


@dataclass(frozen=True)
class TimingOptions:
    """How a case's formulas are searched for jumps and quick changes in time.

    A formula's variation is the integral of its loads' distance from their means over time.

    Attributes
    ----------
    tolerance
        The sum of the errors of all steps in a formula's heat, as a share of its variation.
    least_variation
        The variation counts as at least this share of the heat itself.
    error_constant
        A step τ gets the heat wrong by this times τ³ f''. That is the fractional-step scheme's.
    finest
        No formula may ask for less than this share of the case's step.
    rounding
        The share of a time by which rounding may shift a jump.
    least_jump
        A change below this share of the loads' mean distance from their means is no jump.
    cuts, most_jumps
        Into how many parts a span is cut that may hold a jump, and how many such spans there may
        be. More jumps count as any other quick change.
    roots
        How many spans are examined at first.
    spans_a_step
        How many may be examined for each step that a formula may ask for.
    noise, more_pieces
        While the quadrature along the edges is off by more than this share of the variation, they
        are cut into so many times more pieces.
    block
        How many values are computed at once.
    kept, kept_lookups
        How many timetables are remembered, and the extremes of how many tables.
    """

    tolerance: float = 2e-3
    least_variation: float = 1e-4
    error_constant: float = 0.0046
    finest: float = 1e-7
    rounding: float = 1e-14
    least_jump: float = 1e-3
    cuts: int = 16
    most_jumps: int = 10_000
    roots: int = 16
    spans_a_step: int = 8
    noise: float = 0.02
    more_pieces: int = 4
    block: int = 200_000
    kept: int = 128
    kept_lookups: int = 16


@dataclass(frozen=True)
class Tolerances:
    """When two things count as the same.

    Attributes
    ----------
    touching
        Two places on the boundary that are closer than this share of the domain's size.
    overshoot
        A temperature and the melting point, as a share of the temperature range. Finite elements
        overshoot a little, which means nothing physical.
    least_range
        A body that starts at its melting point has no temperature range. It then takes this share
        of the latent heat over the heat capacity.
    element_step, speed_step
        The steps of the differences by a node's position, as a share of the smallest triangle, and
        by its speed, as a multiple of a typical one.
    """

    touching: float = 1e-7
    overshoot: float = 1e-3
    least_range: float = 1e-3
    element_step: float = 1e-5
    speed_step: float = 1e6


@dataclass(frozen=True)
class EdgeRuleOptions:
    """How finely formulas are integrated along the boundary.

    Attributes
    ----------
    tolerance
        The sum of the errors on all edges, as a share of the integral of the formula's size.
    most_pieces
        Into how many pieces an edge may be cut, each with two Gauss points.
    stretches, margin
        An edge is searched for steps in so many stretches, which overlap by this share of it.
    most_cuts
        At how many steps it may be cut besides.
    probes
        At how many times a formula in t is tried.
    sketches
        How many random sums stand for a load among a term's parameters.
    """

    tolerance: float = 1e-3
    most_pieces: int = 64
    stretches: int = 2
    margin: float = 1e-4
    most_cuts: int = 3
    probes: int = 7
    sketches: int = 8


@dataclass(frozen=True)
class StepSearch:
    """A line is cut into so many parts, and one of those again, so many times."""

    parts: int
    rounds: int


@dataclass(frozen=True)
class StepOptions:
    """How a case's formulas are searched for jumps in space.

    Attributes
    ----------
    least, rounding
        A change below the first share of the formula's range, plus the second of its size, is no
        jump.
    on_edges, in_triangles
        The search along the boundary, which must find the place, and that in the start temperature.
    inward
        A triangle's own temperature at a corner is taken this share of the way to its centre.
    samples_a_side
        One with a jump is integrated by the square of so many points.
    bisections
        How often the range is halved in which the temperature of a node beside a jump lies.
    squeeze
        The share of its area that a triangle keeps when the front moves for a jump.
    """

    least: float = 1e-3
    rounding: float = 1e-12
    on_edges: StepSearch = StepSearch(parts=32, rounds=4)
    in_triangles: StepSearch = StepSearch(parts=4, rounds=5)
    inward: float = 1e-6
    samples_a_side: int = 24
    bisections: int = 50
    squeeze: float = 0.25


@dataclass(frozen=True)
class PullingOptions:
    """How pulled material is checked and linearised.

    Attributes
    ----------
    probes
        At how many times the velocity is tried against the walls.
    slant
        A wall at a smaller angle to it, in radians, is parallel but for rounded digits.
    speed_step
        The step of the difference by the speed, as a share of a typical one.
    """

    probes: int = 201
    slant: float = 1e-4
    speed_step: float = 1e-4


@dataclass(frozen=True)
class LoopOptions:
    """The furnace's own loops.

    Attributes
    ----------
    least_lag
        A loop's sensor and heater lag by at least this share of its integral time, or of a time
        step if that is less. So both are states, and the Jacobians stay sparse.
    at_limit, least_miss
        A loop is saturated if its power is within the first share of a typical one from a limit,
        and its reading misses the setpoint by the second share of the temperature range.
    leaning
        A run says so if that lasts for this share of it.
    """

    least_lag: float = 1e-4
    at_limit: float = 1e-6
    least_miss: float = 1e-4
    leaning: float = 0.01


@dataclass(frozen=True)
class FlowOptions:
    """How the melt's flow is checked and linearised.

    Attributes
    ----------
    laminar
        The largest Reynolds number, from the largest speed and the root of the melt's section.
    felt
        A flow whose A stays below so many diffusivities carries too little heat to need a mesh.
    deepest_lining
        How many boundary layers deep the triangles along the melt's walls may be.
    roughest
        The largest rms wave number of the flow, times the size of the triangles.
    straight, corner
        A free surface that turns by an angle between these, in radians, is curved.
    tie
        How many times heavier than the melt an island is.
    strip, moment
        In a linear model the melt's nodes follow the front to a depth of so many of its edges. The
        rates of their gradients are differences over this share of the horizon.
    quick
        A' matters to a linear model once it is so many times that of heat's diffusion.
    """

    laminar: float = 20_000.0
    felt: float = 3.0
    deepest_lining: float = 2.0
    roughest: float = 1.3
    straight: float = 1e-3
    corner: float = 0.43
    tie: float = 1e6
    strip: float = 14.0
    moment: float = 1e-8
    quick: float = 1e3


MOTION = MotionOptions()
TIMING = TimingOptions()
TOLERANCES = Tolerances()
EDGE_RULE = EdgeRuleOptions()
STEPS = StepOptions()
PULLING = PullingOptions()
LOOPS = LoopOptions()
FLOW = FlowOptions()
