"""Feedback from sensors has its margins on the nonlinear plant, and does not let go at the end."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import stefanfast as sf
from stefanfast._control import margins
from stefanfast._control.sampled_controller import SampledController
from stefanfast._records import sensor_feedback_of
from tests.furnace import QUIET, changed, designed, known_instruments, small


@dataclass
class Distorted:
    """Heaters that get a controller's feedback some samples late, and times a strength."""

    law: object
    strength: float
    delay: int

    def __post_init__(self):
        self.period, self.controller = self.law.period, SampledController(self.law)
        self.queue = [0.0] * self.delay

    def step(self, t, readings):
        planned = self.law.feedforward.at(round(t / self.period))
        self.queue.append(self.controller.step(t, readings) - planned)
        return planned + self.strength * self.queue.pop(0)


def swing(reference, gains, strength, delay):
    """The mean change of a command from sample to sample, in the second half of a quiet run."""
    run = sf.simulate(reference, Distorted(sensor_feedback_of(gains).law, strength, delay))
    return np.abs(np.diff(run.samples.input[len(run.samples.t) // 2 :], axis=0)).mean()


@pytest.fixture(scope="module")
def firm():
    """A weight that asks too much of heaters that are taken to have no lag at all."""
    settings = QUIET | known_instruments(small()) | {"controller.eight.weight": 1e-14}
    return changed(designed()[0], settings)


def test_a_firm_design_is_softened_until_the_furnace_bears_delay_and_other_heaters(firm):
    gains = sf.design(firm, "eight")
    found = sensor_feedback_of(gains).readout.margins
    assert found.weakest <= 0.6 and found.strongest >= 1.5 and found.delay >= 1
    assert not gains.warnings
    for strength, delay in ((0.6, 0), (1.5, 0), (1, 1), (1.5, 1)):
        assert swing(firm, gains, strength, delay) < 5


def test_without_margins_the_same_design_swings_and_says_what_it_bears(firm):
    gains = sf.design(changed(firm, {"controller.eight.margins": False}), "eight")
    assert sensor_feedback_of(gains).readout.margins.delay == 0
    assert "lacks its margins, since margins = false" in gains.warnings[0]
    assert swing(firm, gains, 1, 1) > 20


def test_where_no_softening_gives_the_margins_the_best_is_kept_with_a_warning(firm, monkeypatch):
    monkeypatch.setattr(margins, "MARGINS", replace(margins.MARGINS, rounds=2))
    gains = sf.design(firm, "eight")
    assert "lacks its margins, since no softening gives them" in gains.warnings[0]
    assert np.abs(gains.K).max() > 0


@pytest.mark.parametrize("radius", [0.3, 0.999, 1.001, 4])
def test_the_growth_from_squaring_is_that_of_the_largest_eigenvalue(radius):
    matrix = np.random.default_rng(0).standard_normal((30, 30))
    matrix *= radius / np.abs(np.linalg.eigvals(matrix)).max()
    assert margins._log_radius(matrix, 4000) == pytest.approx(np.log(radius), abs=2e-4)


def test_the_correction_of_a_lasting_error_is_kept_to_the_end_and_after_it():
    reference, gains = designed()
    lasting = {"disturbance": [], "actual": {"boundary.0.heat_transfer": 700}}
    controller = SampledController(sensor_feedback_of(gains).law)
    run = sf.simulate(changed(reference, lasting), controller)
    correction = (run.samples.input - reference.trajectory.samples.input).sum(axis=1)
    assert correction[-3:].mean() == pytest.approx(correction[-20:-10].mean(), rel=0.25)
    assert correction[-3:].mean() < -3
    later = controller.step(2 * run.t[-1], run.samples.readings[-1])
    assert controller.ended and (later == run.samples.input[-1]).all()


def test_the_unchanged_loop_grows_as_the_faster_of_its_regulator_and_its_filter():
    law = sensor_feedback_of(designed()[1]).law
    for loop in margins.frozen_loops(law.model, np.array([1, law.model.samples // 2])):
        for factor in (1, -3):  # the second makes it unstable
            regulator = replace(law.gain, values=factor * law.gain.values)
            whole = loop.growth(regulator, 1.0, 0)
            assert loop.unchanged_growth(regulator) == pytest.approx(whole, abs=0.1)
        assert whole > 1
