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


STEADY = SteadyOptions()
