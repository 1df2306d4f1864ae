"""The feedback under which a reference is computed that starts from an unstable rest.

Without it, rounding alone would grow until it ruins the reference. It acts on the amplitudes of the
growing modes alone, with about the least input that makes them decay. What it adds to the given
inputs becomes part of the reference's own.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from stefanfast._arrays import Floats
from stefanfast._case import case_error, terms_of, without_flow
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.law import Law
from stefanfast._integrate.newton import SimplifiedNewton
from stefanfast._linalg import SingularMatrixError
from stefanfast._linear.stability import GrowingModes, growing_modes
from stefanfast._planning.options import STEADY
from stefanfast._plant.feedforward import DEGREE, Feedforward, feedforward
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.melt import STREAM
from stefanfast._plant.model_state import gradients, on_moving_nodes
from stefanfast._plant.plant import Plant
from stefanfast._records import Reference, links_of


def unstable_start(plant: Plant) -> GrowingModes | None:
    """The modes that grow, if the plant starts at rest: under any commands, if they are planned."""
    if not plant.oscillates:
        return None
    from stefanfast._planning.input_fit import mildest_inputs

    case = plant.case
    is_planned = case.reference.input is None
    u = mildest_inputs(plant) if is_planned else feedforward(case, np.empty(0), np.empty(0))(0.0)
    now = plant.instant(plant.initial_state(u), None, 0.0, u)
    if not case.initial.steady:
        newton = SimplifiedNewton(Jacobians(plant, rough=True))
        try:
            newton.refresh(now, case.time.end)
        except SingularMatrixError:
            return None
        change = newton.correction(plant.residual(now))
        if is_planned:
            responses = newton.steering(now).responses
            change -= np.linalg.lstsq(responses.T, change)[0] @ responses
        if plant.layout.norm(change) > STEADY.at_rest:
            return None
    return growing_modes(Jacobians(plant), now)


def plant_to_plan_on(plant: Plant, modes: GrowingModes | None) -> Plant:
    """The planner's trials have no feedback. A melt that is held at rest is one without flow."""
    case = plant.case
    if modes is None or _harmful(plant, modes) is None:
        return plant
    A = plant.layout.split(plant.initial_state())[STREAM]
    if np.abs(A).max() > STEADY.standing * plant.melt.diffusivity or terms_of(case).names:
        cause = (
            f"the start is unstable: {modes.in_words()}. A wanted front can then be planned only "
            "from a melt at rest, with no terms of your own. Give reference.input"
        )
        raise case_error(case, "reference", cause)
    return Plant(without_flow(case), plant.mesh)


def _harmful(plant: Plant, modes: GrowingModes | None) -> GrowingModes | None:
    """Those that would spoil the reference. For the others the given inputs stay as they are."""
    return modes and modes.faster_than(STEADY.harmless_growth / plant.case.time.end)


def _warning(plant: Plant, modes: GrowingModes, held: bool) -> str:
    outcome = "It has no input that can hold it, so it may leave that state by rounding alone"
    if _harmful(plant, modes) is None:
        outcome = "A real melt would not stay there"
    elif held:
        outcome = "It is computed under a feedback of its own, which becomes part of its inputs"
    return f"reference: it starts from an unstable steady state: {modes.in_words()}. {outcome}"


class Holding:
    """A Control that must be shown each step of its run, by `follow`."""

    def __init__(self, plant: Plant, inputs: Feedforward, modes: GrowingModes) -> None:
        self._inputs = inputs
        u = inputs(0.0)
        self._enter(plant, plant.initial_state(u), 0.0, u, modes)
        self._acts = self._feedback.gain is not None
        self._warning = _warning(plant, modes, self._acts)

    def __call__(self, t: float, bias: float) -> Law:
        return Law(self._inputs(t) + self._feedback.offset, self._feedback.gain)

    def follow(self, step: Step) -> None:
        if self._acts and step.plant is not self._plant:
            self._enter(step.plant, step.z, step.t, step.u)

    def absorbed(self, reference: Reference) -> Reference:
        """The reference with this feedback as a part of its inputs, and with a warning."""
        run = reference.trajectory
        run = replace(run, warnings=(*run.warnings, self._warning), feedback=0 * run.feedback)
        if not self._acts:
            return replace(reference, trajectory=run)
        from scipy.interpolate import make_interp_spline

        given = feedforward(reference.case, np.empty(0), np.empty(0))
        added = run.input - [given(t) for t in run.t]
        times = np.union1d(run.t, np.linspace(0, run.t[1], DEGREE + 1))
        values = np.column_stack([np.interp(times, run.t, column) for column in added.T])
        spline = make_interp_spline(times, values, k=DEGREE)
        return Reference(reference.case, run, links_of(reference), spline.t, spline.c)

    def _enter(
        self, plant: Plant, z: Floats, t: float, u: Floats, modes: GrowingModes | None = None
    ) -> None:
        """Hold the modes that grow about the state z, going on from the commands u."""
        self._plant = plant
        linear = Jacobians(plant)
        now = plant.instant(z, None, t, u)
        modes = _harmful(plant, modes or growing_modes(linear, now))
        self._feedback = Law(np.zeros(1))
        if modes is None or not len(u):
            return
        M, A = linear.matrices(now)
        growth = modes.W.T @ (A @ modes.V)
        effects = modes.W.T @ linear.inputs(now) / plant.input_units
        # Mirrored about a shifted axis, so that a mode which barely grows still decays briskly.
        shifted = growth + STEADY.holding * modes.rates[0].real * np.eye(len(growth))
        gramian = solve_continuous_lyapunov(shifted, effects @ effects.T)
        if np.linalg.matrix_rank(gramian) < len(gramian):
            return
        on_modes = np.linalg.solve(gramian, effects / plant.input_units).T
        gain = np.zeros((len(u), plant.size))
        gain[:, linear.entries] = on_modes @ (M.T @ modes.W).T * linear.units
        on_moving_nodes(plant, gain, gradients(plant, z, plant.points(z)))
        self._feedback = Law(u - self._inputs(t) + gain @ z[: plant.size], gain)
