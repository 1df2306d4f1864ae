"""One step of the plant, with the front and the feedback implicit."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from stefanfast._arrays import Floats
from stefanfast._integrate.law import Control, Law, Limits, clipped
from stefanfast._integrate.newton import Convergence, NewtonByStep
from stefanfast._integrate.options import NEWTON, ROUGH_NEWTON
from stefanfast._integrate.predictor import Predictor
from stefanfast._integrate.schemes import AFTER_A_JUMP, Scheme, usual_scheme
from stefanfast._integrate.timeline import just_before
from stefanfast._kernels.iteration import correct
from stefanfast._linalg import SingularMatrixError
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import FoldedError


class StepError(Exception):
    """The iteration of a step failed. A shorter step may succeed."""


class _Stage(NamedTuple):
    """The equation of one substep from the state z at t: G(z + h rate, rate, t + h, u) = 0.

    The commands u follow the law within the limits, and the substep ends at z + length rate.
    The formulas are taken at the time `when`, which is t + h unless they might jump there.
    """

    z: Floats
    t: float
    length: float
    h: float
    when: float
    law: Law
    limits: Limits
    amplitudes: Floats


class Stepper:
    """Takes steps of any length. It knows nothing of how they are chosen.

    Attributes
    ----------
    statistics
        Counts its iterations and the factorisations that it used. The caller counts the steps.
    stages
        For each substep of the last step its length, h and rate. Its implicit state is z + h rate.
    counts_heat, heat
        Whether it sums the heat that enters, and how much did in the last step.
    """

    def __init__(
        self,
        plant: Plant,
        control: Control,
        scheme: Scheme | None = None,
        lender: "Stepper | None" = None,
        reach: Callable[[Floats, float], Limits] | None = None,
        rough: bool = False,
    ) -> None:
        """It uses the factors of a `lender` on the same plant, for as long as they serve well.

        `reach` limits the commands, in place of the heaters' own. A `rough` one iterates less.
        """
        self.plant = plant
        self.control = control
        self.statistics = Counter(steps=0, rejected_steps=0, iterations=0, factorisations=0)
        self.stages: list[tuple[float, float, Floats]] = []
        self.counts_heat = False
        self.heat = 0.0
        self._usual = usual_scheme(plant.oscillates)
        self._scheme = scheme or self._usual
        self._rough = rough
        self._reach = reach or plant.heaters.reach
        self._newtons: NewtonByStep = NewtonByStep(plant, lender._newtons if lender else None)
        self._predictor = Predictor()
        self._steps = 0
        self._finest = np.inf  # the shortest step since the last tidying
        self._last_commands: Floats = np.zeros(len(plant.case.inputs))
        # The tokens of all factors used so far, and of those whose contraction is up to date.
        self._used: set[object] = set()
        self._proven: object = None

    def input(self, z: Floats, t: float, before: Floats, elapsed: float) -> Floats:
        """The commands that the control asks for, as far as they can follow those `before`."""
        return clipped(self.control(t, 0.0)(z), self._reach(before, elapsed))

    def move_to(self, plant: Plant) -> None:
        """Go on with the same case on another mesh."""
        self.plant = plant
        self._newtons = NewtonByStep(plant)
        self.restart()

    def restart(self) -> None:
        """Forget the past steps, which predict nothing after a jump or a rejected step."""
        self._predictor.forget()

    def step(
        self, z: Floats, u: Floats, t: float, tau: float, amplitudes: Floats, jump: bool
    ) -> Floats:
        """The state at t + tau, from the state and the commands at t.

        The disturbances' amplitudes are held, and may jump at t.
        """
        plant = self.plant
        start_state = z
        z = z.copy()
        self.heat = 0.0
        if jump:
            self.restart()
            plant.hold(z, t, amplitudes)
            if self.counts_heat:
                # A fixed temperature that jumps brings the heat of its own nodes at once.
                self.heat = plant.sensible_heat(z) - plant.sensible_heat(start_state)
        self._steps += 1
        self._finest = min(self._finest, tau)
        if self._steps % NEWTON.tidy_every == 0 or tau > NEWTON.tidy_growth * self._finest:
            self._tidy(z)
            self._finest = tau
        scheme = AFTER_A_JUMP if jump else self._scheme
        self.stages = []
        latest = just_before(t + tau, tau)
        for start, length, euler, bias in scheme:
            ahead = (start + euler) * tau
            when = min(t + ahead, latest)
            law = self.control(when, bias * tau**2)
            limits = self._reach(u, ahead)
            times = t + start * tau, length * tau, euler * tau, when
            stage = _Stage(z, *times, law, limits, amplitudes)
            try:
                rate, inflow = self._solve(stage)
            except (FoldedError, SingularMatrixError, np.linalg.LinAlgError) as error:
                raise StepError from error
            if scheme is not self._usual:
                self.restart()  # the predictor extrapolates that scheme's substeps alone
            self._predictor.add(t + ahead, rate)
            self.stages.append((stage.length, stage.h, rate))
            self.heat += stage.length * inflow
            daxpy(rate, z, a=stage.length)
        if not plant.elements.areas(plant.points(z)).min() > 0:
            raise StepError
        return z

    def first_rate(self) -> Floats:
        """z' at the start of the last step, from the rates of its first two substeps."""
        (length, h, first), (_, _, second) = self.stages[:2]
        return first - h / length * (second - first)

    def final_rate(self) -> Floats:
        """z' at the end of the last step, from the rates of its last two substeps."""
        (length, _, earlier), (last_length, h, last) = self.stages[-2:]
        return last + (last_length - h) / length * (last - earlier)

    def _tidy(self, z: Floats) -> None:
        """Give z, and the past rates, the positions of their displacements."""
        plant = self.plant
        vectors = [z, *self._predictor.rates]
        shifts = plant.motion.shift(np.array([plant.displacement(vector) for vector in vectors]))
        shifts[0] += plant.mesh.points
        for vector, shift in zip(vectors, shifts, strict=True):
            plant.points(vector)[:] = shift

    def _solve(self, stage: _Stage) -> tuple[Floats, float]:
        """The rate of one substep, and that at which heat enters, if it is counted."""
        plant = self.plant
        newton, has_factors = self._newtons(stage.h)
        first_token = newton.token
        if has_factors and first_token is not self._proven:
            newton.contraction = 1.0  # it is not known how far the mesh's motion has aged them
        rate, state = self._predictor(stage.t + stage.h, stage.z, stage.h)
        is_open_loop = stage.law.gain is None
        u = clipped(stage.law.offset, stage.limits) if is_open_loop else self._last_commands

        inflow = 0.0
        convergence = Convergence(ROUGH_NEWTON if self._rough or plant.oscillates else NEWTON)
        while True:
            if plant.fixed.varies:
                self._prescribe(rate, state, stage)
            now = plant.instant(state, rate, stage.when, u, stage.amplitudes)
            if self.counts_heat:
                G, inflow = plant.residual_and_inflow(now)
            else:
                G = plant.residual(now)
            if not has_factors:
                newton.refresh(now, stage.h)
            self._count(newton.token)
            change = newton.correction(G, rough=True)
            if is_open_loop:
                daxpy(change, rate, a=1 / stage.h)
            else:
                responses = newton.steering(now).responses
                u = stage.law.implicit(state, change, responses, u, stage.limits)
                correct(rate, change, responses, now.commands, u, stage.h)

            convergence.add(plant.layout.norm(change, stage.z), newton.contraction)
            newton.contraction = convergence.contraction
            if convergence.converged:
                self._last_commands = u
                self._proven = first_token  # new factors have not yet been tried on a moved mesh
                if self.counts_heat and plant.oscillates and plant.loops is not None:
                    # A flow's last correction is large, and a loop's gain makes much heat of it.
                    now = plant.instant(state + change, rate, stage.when, u, stage.amplitudes)
                    _, inflow = plant.residual_and_inflow(now)
                elif self.counts_heat and not is_open_loop:
                    # The state was predicted well, but the commands were the substep's before.
                    inflow += ddot(newton.steering(now).heating, u - now.commands)
                return rate, inflow
            if convergence.failed:
                raise StepError
            has_factors = not convergence.slow
            if not has_factors:
                newton = self._newtons.to_renew(newton, stage.h)
            daxpy(change, state)

    def _count(self, token: object) -> None:
        self.statistics["iterations"] += 1
        self._used.add(token)
        self.statistics["factorisations"] = len(self._used)

    def _prescribe(self, rate: Floats, state: Floats, stage: _Stage) -> None:
        """Set the rates that take the fixed temperatures to their values at the substep's end."""
        z = stage.z
        end = z + stage.length * rate
        self.plant.hold(end, just_before(stage.t + stage.length, stage.length), stage.amplitudes)
        held = self.plant.layout.held
        rate[held] = (end[held] - z[held]) / stage.length
        state[held] = z[held] + stage.h * rate[held]
