"""A recipe follows its command within the tolerance, in few ramps that a heater can follow."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from stefanfast._export.recipe import Limits, fit_recipe

STEPS, DENSE = np.linspace(0, 1, 21), np.linspace(0, 1, 4001)


def fitted(command, share=1e-3, lowest=-np.inf, highest=np.inf, rate=np.inf, end=1.0):
    limits = Limits(*(np.full(len(command(0.0)), float(v)) for v in (lowest, highest, rate)))
    return fit_recipe(lambda t: np.array(command(t), dtype=float), end * STEPS, limits, share)


def at(recipe, times):
    return np.array([np.interp(times, recipe.t, column) for column in recipe.input.T])


def test_constants_and_ramps_need_only_their_ends():
    recipe = fitted(lambda t: [0.0, 600.1, 570 + 0.3 * t])
    assert recipe.t.tolist() == [0, 1]
    assert recipe.input == pytest.approx(np.array([[0, 600.1, 570], [0, 600.1, 570.3]]))


def test_a_parabola_takes_about_the_fewest_ramps_that_any_chords_could():
    # A chord of t² over the length h misses by h²/4.
    fewest = 1 / np.sqrt(4 * 1e-3)
    assert fewest <= len(fitted(lambda t: [t**2]).t) - 1 <= 1.25 * fewest


@settings(max_examples=15, phases=[Phase.generate])
@given(st.floats(1, 40), st.floats(-4, -1), st.floats(-6, 6))
def test_it_keeps_within_the_tolerance_and_the_bounds_in_any_units(frequency, digits, unit):
    scale = 10**unit

    def command(t):
        return [scale * np.sin(frequency * t * scale), scale * np.exp(-30 * t * scale) / 2]

    recipe = fitted(command, 10**digits, -0.9 * scale, 0.8 * scale, end=1 / scale)
    exact = np.clip(command(DENSE / scale), -0.9 * scale, 0.8 * scale)
    errors = np.abs(at(recipe, DENSE / scale) - exact).max(axis=1)
    assert (errors <= recipe.tolerance).all()
    assert recipe.tolerance == pytest.approx(10**digits * np.ptp(exact, axis=1), rel=0.05)
    assert -0.9 * scale <= recipe.input.min() <= recipe.input.max() <= 0.8 * scale


def test_a_jump_becomes_a_very_short_ramp():
    recipe = fitted(lambda t: [1 + (t > 0.333)])
    assert recipe.t == pytest.approx([0, 0.333, 0.333, 1], abs=1e-6)
    assert (np.diff(recipe.t) > 0).all()


def test_a_jump_becomes_a_ramp_at_the_heaters_rate():
    recipe = fitted(lambda t: [1 + (t > 0.333), 5 - 2 * (t > 0.2)], rate=7)
    slopes = np.diff(recipe.input, axis=0) / np.diff(recipe.t)[:, None]
    assert np.abs(slopes).max() <= 7 * (1 + 1e-9)
    ramps = [1 + np.clip(7 * (DENSE - 0.333), 0, 1), 5 - np.clip(7 * (DENSE - 0.2), 0, 2)]
    assert (np.abs(at(recipe, DENSE) - ramps).max(axis=1) <= recipe.tolerance).all()
    assert len(recipe.t) == 6
