"""One step of the plant, with the front and the feedback implicit."""

from collections import Counter

import numpy as np
from scipy.linalg.blas import daxpy

from stefanfast._arrays import Floats
from stefanfast._integrate.law import Control, Law, bounded_input, clipped
from stefanfast._integrate.newton import NewtonByStep
from stefanfast._integrate.options import NEWTON, STEP_SIZE
from stefanfast._integrate.predictor import Predictor
from stefanfast._integrate.schemes import AFTER_A_JUMP, FRACTIONAL_STEP, Scheme
from stefanfast._kernels.iteration import correct, loop_terms
from stefanfast._linalg import SingularMatrixError
from stefanfast._plant.plant import Plant

Limits = tuple[Floats, Floats]


class StepError(Exception):
    """The iteration of a step failed. A shorter step may succeed."""


class Stepper:
    """Takes steps of any length. It knows nothing of how they are chosen.

    Attributes
    ----------
    statistics
        Counts its iterations and the factorisations that it used. The caller counts the steps.
    stages
        For each substep of the last step its length, h and rate. Its implicit state is z + h rate.
    """

    def __init__(
        self,
        plant: Plant,
        control: Control,
        scheme: Scheme = FRACTIONAL_STEP,
        lender: "Stepper | None" = None,
    ) -> None:
        """It uses the factors of a `lender` on the same plant, for as long as they serve well."""
        self.plant, self.control, self._scheme = plant, control, scheme
        self.statistics = Counter(steps=0, rejected_steps=0, iterations=0, factorisations=0)
        self.stages: list[tuple[float, float, Floats]] = []
        self._newtons: NewtonByStep = NewtonByStep(plant, lender._newtons if lender else None)
        self._steps, self._h = 0, np.nan
        self._predictor = Predictor()
        self._u: Floats = np.zeros(len(plant.case.inputs))

    def input(self, z: Floats, t: float, before: Floats, elapsed: float) -> Floats:
        """The commands that the control asks for, as far as they can follow those `before`."""
        return clipped(self.control(t, 0.0)(z), *self.plant.heaters.reach(before, elapsed))

    def move_to(self, plant: Plant) -> None:
        """Go on with the same case on another mesh."""
        self.plant, self._newtons = plant, NewtonByStep(plant)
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
        plant, z, self.stages = self.plant, z.copy(), []
        if jump:
            self.restart()
            z[plant.fixed.nodes] = plant.fixed.values(plant.points(z), t, amplitudes)
        self._steps += 1
        if self._steps % NEWTON.tidy_every == 0:
            self._tidy(z)
        scheme = AFTER_A_JUMP if jump else self._scheme
        try:
            for start, length, euler, bias in scheme:
                ahead, h = (start + euler) * tau, euler * tau
                law, limits = self.control(t + ahead, bias * tau**2), plant.heaters.reach(u, ahead)
                rate = self._rate(z, t + start * tau, length * tau, h, law, limits, amplitudes)
                if scheme is not FRACTIONAL_STEP:
                    self.restart()
                self._predictor.add(t + ahead, rate)
                self.stages.append((length * tau, h, rate))
                daxpy(rate, z, a=length * tau)
        except (SingularMatrixError, np.linalg.LinAlgError) as error:
            raise StepError from error
        if not plant.elements.areas(plant.points(z)).min() > 0:
            raise StepError
        return z

    def _tidy(self, z: Floats) -> None:
        """Give z, and the past rates, the positions of their displacements."""
        plant, vectors = self.plant, (z, *self._predictor.rates)
        shifts = plant.motion.shift(np.array([plant.displacement(own) for own in vectors]))
        shifts[0] += plant.mesh.points
        for own, shift in zip(vectors, shifts, strict=True):
            plant.points(own)[:] = shift

    def _rate(
        self, z: Floats, t: float, length: float, h: float, law: Law, limits: Limits, pulses: Floats
    ) -> Floats:
        """The rate of one substep: it solves G(z + h rate, rate, t + h) = 0."""
        plant, (newton, fits) = self.plant, self._newtons(h)
        if fits and newton.h != self._h:
            newton.contraction = 1.0  # it is not known how far the mesh's motion has aged them
        rate, stage = self._predictor(t + h, z, h)
        u = self._u if law.gain is not None else clipped(law.offset, *limits)
        stale, fresh, last = not fits, False, np.inf
        for _ in range(NEWTON.most_iterations):
            self._prescribe(rate, stage, z, t, length, h, u, pulses)
            drive = plant.drive(plant.acting(stage, u), pulses)
            G, upright = plant.residual(stage, rate, t + h, drive)
            if not upright:
                break
            if stale:
                newton.refresh(stage, rate, t + h, drive, h)
                fresh = True
            self.statistics["factorisations"] += self._newtons.count(newton)
            change = newton.correction(G, rough=True)
            if law.gain is None:
                daxpy(change, rate, a=1 / h)
            else:
                free, loop = law.offset.copy(), np.empty((len(u), len(u)))
                loop_terms(free, loop, law.gain, stage, change, newton.responses, u)
                before, u = u, bounded_input(free, loop, *limits)
                correct(rate, change, newton.responses, before, u, h)
            self.statistics["iterations"] += 1

            size = plant.size_of(change)
            if not size < NEWTON.diverged:
                break
            measured = last < np.inf
            contraction = size / last if measured else newton.contraction + NEWTON.ageing
            newton.contraction = min(contraction, 1.0)
            if not measured:
                allowed = min(max(NEWTON.of_prediction * size, NEWTON.tolerance), NEWTON.loosest)
            if size * newton.contraction < allowed:
                self._u, self._h = u, np.nan if fresh else newton.h
                return rate
            stale, last = measured and newton.contraction > NEWTON.slow, size
            if stale:
                newton = self._newtons.to_renew(newton, h)
            daxpy(change, stage)
        raise StepError

    def _prescribe(
        self,
        rate: Floats,
        stage: Floats,
        z: Floats,
        t: float,
        length: float,
        h: float,
        u: Floats,
        pulses: Floats,
    ) -> None:
        """Set the entries of a rate and its stage that follow from the data and the commands."""
        plant = self.plant
        if plant.fixed.varies:
            # Just before the end, where a formula may jump.
            nodes, end = plant.fixed.nodes, t + (1 - STEP_SIZE.same_time) * length
            final = plant.fixed.values(plant.points(z + length * rate), end, pulses)
            rate[nodes] = (final - z[nodes]) / length
            stage[nodes] = z[nodes] + h * rate[nodes]
        if len(lagging := plant.heaters.lagging):
            own = plant.heater_states
            rate[own] = (u[lagging] - z[own]) / (plant.heaters.lag[lagging] + h)
            stage[own] = z[own] + h * rate[own]
