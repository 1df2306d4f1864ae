"""The tuning numbers of steady states. None has a unit, and none is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SteadyOptions:
    """How the steady state is found.

    Attributes
    ----------
    tolerance, most_iterations
        Newton's method ends at a correction of this relative size, or fails after so many.
    near, shrinking
        With radiation between surfaces, it keeps its factors after a correction that is below the
        first, and below the second times the one before.
    rough, undamped, shape
        A fit of the inputs on a mesh without a front ends at this tolerance times its iterations.
        Its steps shorten after so many, and the front's shape has this weight beside its mean.
    long
        Its matrix is that of a time step of so many horizons.
    moved, most_meshes
        A front that settles further than so many elements from where it was cut is cut again.
    stride, most_strides
        One that cannot settle on its mesh gets a new one after so many edges, so many times.
    speck
        It is given up when it has shrunk to this share of an element.
    films
        If no front can be found, a phase is left out where it covers a wall by less than these
        shares of an element, each in turn.
    narrowing
        Without a front, the band that holds the latent heat narrows by this factor in each round.
    damping
        Combinations of inputs with less than this share of the effect stay as they are.
    superheat, clearance
        Across the charge, the melt should rise above its melting point by this share of ℓ / c.
        That has this weight beside the front's place.
    beside, samples
        In each phase it is asked beyond this share of its depth, at so many nodes.
    decided, agreeing
        The phases lie as asked if the field is this share of so steep, at that share of the nodes.
    guesses
        From a steady start, planning begins with the steady inputs at so many times.
    overshoot
        The share of the range by which a flow may take a phase beyond the melting point.
    at_rest
        A given start is at rest if a step as long as the run would change it by less than this.
    harmless_growth, standing
        A mode needs no holding if it grows by e to less than the first within the run. A melt
        stands still if its A is below so many diffusivities.
    holding
        Held, a growing mode decays at its own rate plus twice this share of the fastest one's.
    """

    tolerance: float = 1e-7
    most_iterations: int = 60
    near: float = 0.01
    shrinking: float = 0.2
    rough: float = 2e-4
    undamped: int = 8
    shape: float = 0.15
    long: float = 1e12
    moved: float = 0.3
    most_meshes: int = 4
    stride: float = 0.5
    most_strides: int = 40
    speck: float = 0.2
    films: tuple[float, ...] = (0.05, 0.15, 0.4, 1.0)
    narrowing: float = 3.0
    damping: float = 0.03
    superheat: float = 0.03
    clearance: float = 0.3
    beside: float = 0.2
    samples: int = 20
    decided: float = 1e-3
    agreeing: float = 0.9
    guesses: int = 12
    overshoot: float = 0.02
    at_rest: float = 1e-9
    harmless_growth: float = 5.0
    standing: float = 0.1
    holding: float = 0.1


@dataclass(frozen=True)
class GravityOptions:
    """How gravity is raised on the way to a steady flow.

    Attributes
    ----------
    first_rayleigh
        The Rayleigh number of the first step.
    tolerance, patience
        Of Newton's method, in all steps but the last. It fails after so many idle iterations.
    growth, shrinking
        The factors by which the step changes after a success and after a failure.
    least_step, most_steps
        The search ends at a step of this share of what has been reached, or after so many.
    worn
        The wear at which the next step gets a new mesh.
    """

    first_rayleigh: float = 2000.0
    tolerance: float = 1e-3
    patience: int = 3
    growth: float = 2.5
    shrinking: float = 3.0
    least_step: float = 0.005
    most_steps: int = 100
    worn: float = 0.7


STEADY = SteadyOptions()
GRAVITY = GravityOptions()


@dataclass(frozen=True)
class DemandOptions:
    """What a plan pays for each kind of demand. Excesses are shares of the quantity's range.

    Attributes
    ----------
    dear, firm
        The price of an excess of 1 at one time: for a limit, and for any but a wanted value.
    dear_at_rest
        That for a limit in a steady start, where the range is the quantity's typical size.
    gradient, deflection
        A miss by its typical size costs as much as a front that is off by this share of the domain.
    kept, roughly
        The excess at which a limit, and a margin, is repaired.
    overshoot
        A step may break a limit by this much, since the next can repair that. A trial that does so
        is taken for the best that can be had once no step betters it.
    progress
        A step that costs more must leave less than this share of the excesses, as must a repair.
    lacking
        A plan warns if it lacks this share of a margin.
    reserve, rise
        A loop is kept from its limits by the first share of its largest power. That grows from
        nothing within the second share of the run.
    missed
        And if it misses a wanted value by this share of its size.
    growing, slowest
        The wanted front grows if its mean speed is this share of the mean size of its speed, and
        would take it through the second share of the domain in the run.
    """

    dear: float = 1e3
    firm: float = 10.0
    dear_at_rest: float = 1e4
    gradient: float = 0.1
    deflection: float = 1.0
    kept: float = 3e-3
    roughly: float = 2e-2
    overshoot: float = 0.1
    progress: float = 0.8
    lacking: float = 0.2
    reserve: float = 0.03
    rise: float = 0.1
    missed: float = 0.05
    growing: float = 0.05
    slowest: float = 1e-4


DEMANDS = DemandOptions()
