"""The tuning numbers of steady states. None has a unit, and none is meant for users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SteadyOptions:
    """How the steady state is found.

    Attributes
    ----------
    tolerance, most_iterations
        Newton's method ends at a correction of this relative size, or fails after so many.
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
    tie
        The weight with which that fit keeps the powers of loops within their limits.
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
    tie: float = 1e4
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
