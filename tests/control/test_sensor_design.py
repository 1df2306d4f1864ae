"""The filter and the regulator, against a dense recursion and against the nonlinear plant."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm

import stefanfast as sf
from stefanfast._control import assumptions
from stefanfast._control.diagnosis import group_constants, named_groups
from stefanfast._control.regulator import quiet_run
from stefanfast._control.sampled_controller import SampledController
from stefanfast._control.schedules import thinned
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.augmented import AugmentedModel, filters_case
from stefanfast._records import sensor_feedback_of
from stefanfast._sampled import Schedule
from tests.furnace import changed, designed, small, trusting
from tests.problems import COARSE, slab


def dense_design(reference, jitter):
    """The textbook's recursions on all the states, with the model frozen in each sample."""
    case, nominal = reference.case, Nominal(reference)
    doubts = assumptions.doubts(nominal.plant, case.sensors)
    model = AugmentedModel(filters_case(case, case.sensors), nominal.plant.mesh, doubts)
    linear, period, none = sf.linearize(reference, "eight"), case.sampling.period, np.zeros(3)
    times, few = np.arange(0, case.time.end + 1, period), model.small
    steps, H, C = [], [], []
    for t in times:
        H.append(np.hstack(model.observation(replace(nominal.at(t), amplitudes=none))))
        C.append(np.pad(linear.C(t) / model.linear.units, ((0, 0), (0, few))))
        middle = replace(nominal.at(min(t + period / 2, case.time.end)), amplitudes=none)
        now, undriven = model.dynamics(middle, np.zeros(8)), np.zeros((few, 3))
        rows = np.block([[now.A.toarray(), now.A_xs, now.B_x], [now.A_sx, now.A_ss, undriven]])
        rates = np.linalg.solve(block_diag(now.M.toarray(), np.eye(few)), rows)
        size = len(rates)
        F, B = np.hsplit(rates, [size])
        # A load's noise is held over the sample, and keeps its variance at 1.
        Phi, unit = expm(period * F), np.eye(size)[:, -few:]
        held = expm(period * np.pad(np.hstack([F, B, unit]), ((0, 3 + few), (0, 0))))[:size, size:]
        Gamma, noises = held[:, :3], held[:, 3:][:, model.loads]
        noises *= np.sqrt(1 - np.exp(-2 * period / 1000)) / noises[-few:][model.loads].diagonal()
        wander = unit[:, model.constants] * np.sqrt(0.25 * period / case.time.end)
        factor = np.hstack([noises, wander, jitter * Gamma])
        steps.append((Phi, Gamma, factor @ factor.T))

    X, K = np.zeros((size, size)), []
    for k in reversed(range(3 * len(times))):  # the cost goes on beyond the end
        (Phi, Gamma, _), rows = steps[min(k, len(times) - 1)], C[min(k, len(times) - 1)]
        K.insert(0, np.linalg.solve(1e-12 * np.eye(3) + Gamma.T @ X @ Gamma, Gamma.T @ X @ Phi))
        X = rows.T @ rows + Phi.T @ X @ (Phi - Gamma @ K[0])
    P, L, spreads = block_diag(np.zeros((size - few, size - few)), np.eye(few)), [], []
    for t, (Phi, _, Q), rows in zip(times, steps, H, strict=True):
        L.append(P @ rows.T @ np.linalg.inv(rows @ P @ rows.T + 0.1**2 * np.eye(8)))
        P = P - L[-1] @ rows @ P
        front = np.pad(model.summary(nominal.state(t))[0], (0, few))
        spreads.append(np.sqrt(front @ P @ front))
        P = Phi @ P @ Phi.T + Q
    return times, steps, H, K, L, spreads


@pytest.mark.full
def test_the_gains_are_those_of_dense_recursions_on_the_whole_model():
    jitters = {f"input.{index}.jitter": 2 for index in range(3)}
    reference = changed(designed()[0], jitters)
    reference = replace(reference, case=trusting(reference.case))
    law = sensor_feedback_of(sf.design(reference, "eight")).law
    times, steps, H, K, L, spreads = dense_design(reference, 2)
    assert len(law.model.priors[0]) < 0.7 * len(L[0])
    for kalman, _ in quiet_run(law.model):
        row = law.front_rows.at(kalman.sample)[0]
        spread = np.sqrt(row @ kalman.P[: len(row), : len(row)] @ row)
        assert spread == pytest.approx(spreads[kalman.sample], rel=0.03, abs=1e-7)

    # The two have different states, so compare what each does to the same furnaces and noise.
    for rng in map(np.random.default_rng, range(20)):
        ours = SampledController(replace(law, lowest=law.lowest - 1e3, highest=law.highest + 1e3))
        (plant, estimate), commands = np.zeros((2, len(L[0]))), []
        plant[-10:] = 0.3 * rng.standard_normal(10)
        for k, (t, (Phi, Gamma, _)) in enumerate(zip(times, steps, strict=True)):
            y = H[k] @ plant + 0.1 * rng.standard_normal(8)
            estimate += L[k] @ (y - H[k] @ estimate)
            u = -K[k] @ estimate
            commands.append((u, ours.step(t, law.model.expected.at(k) + y) - law.feedforward.at(k)))
            plant, estimate = Phi @ plant + Gamma @ u, Phi @ estimate + Gamma @ u
        dense, own = np.transpose(commands, (1, 0, 2))
        assert_allclose(own, dense, atol=0.02 * np.abs(dense).max())


def test_a_thinned_table_keeps_its_tolerance_with_knots_that_do_not_follow_the_samples():
    def table(samples):
        t = np.linspace(0, 1, samples)
        return np.column_stack([np.sin(5 * t), t > 0.3])

    few, many = (thinned(table(samples), np.array([0.01, 0.1])) for samples in (500, 5000))
    assert_allclose([few.at(sample) for sample in range(500)], table(500), atol=0.01)
    assert len(many.knots) < 1.3 * len(few.knots) < 50


CONSTANTS = {
    "material.solid.conductivity": (6, 0.3),
    "material.liquid.heat_capacity": (1, 0.3),
    "material.latent_heat": (10, 1),
    "material.melting_temperature": (0, 0.02),
    "boundary.0.temperature": (-1, 0.05),
    "input.heater.lag": (0.05, 0.01),
    "sensor.low.offset": (0, 0.02),
    "sensor.top.lag": (0.03, 0.01),
    "sensor.high.at.1": (0.8, 0.01),
}


@pytest.fixture(scope="module")
def box():
    sensors = [
        {"name": "low", "at": [0.1, 0.02], "noise": 1e-3},
        {"name": "high", "at": [0.3, 0.8], "noise": 1e-3},
        {"name": "top", "on": "top", "noise": 1e-3, "lag": 0.03},
    ]
    controller = {"name": "c", "model": "interface", "feedback": "sensors", "weight": 1e-6}
    settings = COARSE | {
        "time": {"end": 0.3, "steps": 60, "min_step": 1e-3},
        "input.heater.lag": 0.05,
        "sensor": sensors,
        "unknown": [{"key": key, "spread": spread} for key, (_, spread) in CONSTANTS.items()],
        "controller": [controller | {"outputs": [{"kind": "interface_shape", "modes": 1}]}],
    }
    reference = sf.plan(slab("1.2 + sin(20*t)", **settings))
    return reference, sensor_feedback_of(sf.design(reference))


@pytest.mark.parametrize("key", CONSTANTS)
def test_the_reduced_model_predicts_what_a_constant_does_to_the_plant(box, key):
    reference, design = box
    (value, spread), law = CONSTANTS[key], design.law
    more, less = (sf.simulate(reference, actual={key: value + s * spread}) for s in (0.05, -0.05))
    readings = (more.samples.noiseless - less.samples.noiseless) / 0.1
    front = np.interp(more.samples.t, more.t, more.interface - less.interface) / 0.1

    moving, driving = law.model.step(0)[0].shape
    prior = law.model.priors[0]
    x, predicted = prior @ prior[moving + design.readout.unknown_keys.index(key)], []
    for k in range(law.model.samples):
        predicted.append([*law.model.observation.at(k) @ x, law.front_rows.at(k)[1] @ x[:moving]])
        x[:moving] = law.model.step(k)[0] @ x[:driving]
    # The start is not at rest, and a sample is too long to follow it.
    predicted, readings, front = np.array(predicted)[15:], readings[15:], front[15:]
    assert_allclose(predicted[:, :3], readings, atol=0.1 * np.abs(readings).max())
    assert_allclose(predicted[:, 3], front, atol=0.1 * np.abs(front).max() + 1e-12)


def test_constants_are_grouped_by_the_combinations_that_stay_unseen():
    together, alone = np.array([1, -1, 0, 0]) / np.sqrt(2), np.eye(4)[3]
    covariance = 1e-4 * np.eye(4) + np.outer(together, together) + np.outer(alone, alone)
    assert named_groups("abcd", group_constants(covariance, 1.0)) == (("a", "b"), ("d",))


def test_two_constants_that_act_as_a_product_cannot_be_told_apart():
    product = {
        "material.density": 1000,
        "material.latent_heat": 5000,
        "input.rim.heat_transfer": 30,
    }
    unknowns = [{"key": key, "spread": spread} for key, spread in product.items()]
    reference = sf.plan(small(unknown=unknowns, actual={}, disturbance=[]))
    estimate = sf.simulate(reference, sf.design(reference, "eight")).estimate
    assert estimate.inseparable == (("material.density", "material.latent_heat"),)


def test_a_plan_at_rest_does_not_make_the_design_take_its_sensors_for_stuck():
    model = sensor_feedback_of(designed()[1]).law.model
    # A lag errs with the readings' rate, and so differs between the two.
    model = replace(model, sensor_lags=0 * model.sensor_lags)
    first = model.expected.values[:1]
    at_rest = replace(model, expected=Schedule(np.zeros(1, int), first))
    for (moving, _), (resting, _) in zip(quiet_run(model), quiet_run(at_rest), strict=True):
        assert np.array_equal(resting.gain, moving.gain)
        assert np.abs(resting.gain).max(axis=0).min() > 0
