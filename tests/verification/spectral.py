"""Answers that share no code with the package: collocation in 1D, and the rates of ripples."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


@dataclass(frozen=True)
class Layers:
    """Solid from `low` to the front and liquid from there to `high`, melting at zero.

    The temperature is -1 at `low`, and its gradient is given at `high`. It starts as the line that
    is zero at the front. Pairs are (solid, liquid); the defaults are the first experiment's.
    """

    gradient: float
    conductivity: tuple[float, float] = (6, 10)
    heat_capacity: tuple[float, float] = (1, 1)
    latent_heat: float = 10
    low: float = 0
    front: float = 0.5
    high: float = 1
    radial: bool = False
    pulse: tuple[float, float, float] = (0, 0, 0)  # start, stop and what it adds at `low`


def chebyshev(degree):
    """Chebyshev's extreme points on [0, 1], and the matrix that differentiates values at them."""
    points = np.sin(np.linspace(0, np.pi / 2, degree + 1)) ** 2
    weights = (-1.0) ** np.arange(degree + 1)  # of the barycentric formula
    weights[[0, -1]] /= 2
    D = weights / weights[:, None] / (points[:, None] - points + np.eye(degree + 1))
    return points, D - np.diag(D.sum(axis=1))


def fronts(layers, times, degree=20):
    """The front at the given times. Each phase is mapped to [0, 1], and Radau takes the steps."""
    share, D = chebyshev(degree)

    def rates(t, state, cold):
        front, (solid, liquid) = state[-1], np.pad(state[:-1].reshape(2, -1), [(0, 0), (1, 1)])
        depths = front - layers.low, layers.high - front
        solid[0] = cold
        liquid[-1] = (layers.gradient * depths[1] - D[-1] @ liquid) / D[-1, -1]
        slopes = D @ solid / depths[0], D @ liquid / depths[1]
        ks, kl = layers.conductivity
        speed = (ks * slopes[0][-1] - kl * slopes[1][0]) / layers.latent_heat

        def heating(phase, start, carried):
            slope, depth = slopes[phase], depths[phase]
            laplacian = D @ slope / depth
            if layers.radial:
                laplacian += slope / (start + depth * share)
            diffusivity = layers.conductivity[phase] / layers.heat_capacity[phase]
            return (diffusivity * laplacian + speed * carried * slope)[1:-1]

        return np.hstack([heating(0, layers.low, share), heating(1, front, 1 - share), speed])

    ratio = (layers.high - layers.front) / (layers.front - layers.low)
    state = np.hstack([share[1:-1] - 1, ratio * share[1:-1], layers.front])
    start, stop, size = layers.pulse
    found = {}
    for span in pairwise(sorted({0, start, stop, *times})):
        cold = -1 + size * (start <= span[0] < stop)
        run = solve_ivp(rates, span, state, "Radau", args=(cold,), rtol=1e-8, atol=1e-10)
        assert run.success, run.message
        state = run.y[:, -1]
        found[span[1]] = state[-1]
    return np.array([found[t] for t in times])


def ripple_rate(layers, wavenumber):
    """The slowest rate σ at which a ripple exp(σt) cos(wavenumber x) of a plane front decays.

    The front must be at rest, with the gradients g. In each phase the ripple's temperature solves
    T'' = q² T with q² = wavenumber² + σc/k, and is -g on the front. With the depths d of the
    phases, the Stefan condition becomes

        -ℓσ = k_s g_s q_s coth(q_s d_s) + k_l g_l q_l tanh(q_l d_l).
    """
    k, c = np.array(layers.conductivity), np.array(layers.heat_capacity)
    depths = np.array([layers.front - layers.low, layers.high - layers.front])
    flux = k[1] * layers.gradient
    assert np.isclose(flux, k[0] / depths[0]), "the front is not at rest"

    def defect(rate):
        q = np.emath.sqrt(wavenumber**2 + rate * c / k)
        solid, liquid = np.tanh(q * depths)
        return layers.latent_heat * rate + flux * (q[0] / solid + q[1] * liquid).real

    # The defect rises from its first pole, where a phase has a mode of its own, to σ = 0.
    pole = -(k / c * (wavenumber**2 + (np.pi / depths / [1, 2]) ** 2)).min()
    return brentq(defect, pole * (1 - 1e-9), -1e-9, xtol=1e-12)
