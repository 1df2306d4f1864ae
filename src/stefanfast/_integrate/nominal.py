"""The reference as a function of time, on the plant that it was planned for."""

from bisect import bisect_left
from functools import cached_property, lru_cache, partial

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.deviation import Border, gaps
from stefanfast._integrate.law import open_loop
from stefanfast._integrate.options import DENSE_OUTPUT, STEP_SIZE
from stefanfast._integrate.schemes import AFTER_A_JUMP, usual_scheme
from stefanfast._integrate.stepper import StepError, Stepper
from stefanfast._integrate.timeline import case_times_within, just_before
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.model_state import gradients
from stefanfast._plant.plant import Plant
from stefanfast._plant.term import Instant
from stefanfast._recent import Recent
from stefanfast._records import Draft, Reference, links_of, spline_of


class Nominal:
    """All that a design or a controller may know: the case's own plant, and its reference.

    This is the reference on one of its meshes. `NominalChain` has them all.

    Attributes
    ----------
    plant
        The plant without [actual].
    history
        The reference's states, without their positions.
    inputs
        Its commands.
    times
        The case's times on this mesh, and the first and last time of the mesh.
    """

    def __init__(self, reference: Reference | Draft, index: int = 0) -> None:
        link = links_of(reference)[index]
        self.plant = Plant(reference.case, link.mesh)
        self.history = DenseOutput(link.t, link.states, self.plant.jumps)
        self.times = case_times_within(reference.case, link.t[0], link.t[-1])
        self.inputs = feedforward(reference.case, *spline_of(reference))
        # Callers ask for one thing after the other, all at the same time.
        self._states = Recent[Floats]()
        self._instants = Recent[Instant]()
        self._replays = Recent[list[Floats]]()
        self._replayed = -1
        self._smooth: dict[int, bool] = {}

    def state(self, t: float) -> Floats:
        """With its positions."""
        return self._states.get(t, partial(self._unfolded, t))

    def at(self, t: float) -> Instant:
        def make() -> Instant:
            rate = self.plant.with_shifts(self.history.rate(t))
            return self.plant.instant(self.state(t), rate, t, self.inputs(t))

        return self._instants.get(t, make)

    def stage(self, t: float, bias: float) -> Floats:
        """The state that the scheme computes at t inside a step, with that bias, if undisturbed.

        Where the reference is smooth this is z(t) + bias z''(t). Long steps do not resolve a start
        or a jump, and no polynomial then follows the scheme. Such a step is taken again, and gives
        its own stages. A feedback that compared with anything else would fight the scheme's error.
        """
        history = self.history
        step = history.step_at(t)
        if step not in self._smooth:
            self._smooth[step] = self._interpolation_will_do(step)
        if self._smooth[step]:
            return history.state(t, bias)
        first, last = history.times[step : step + 2].tolist()
        usual = usual_scheme(self.plant.oscillates)
        scheme = AFTER_A_JUMP if history.starts_afresh(step) else usual
        length = last - first
        latest = just_before(last, length)
        for index, substep in enumerate(scheme):
            gap = abs(t - min(first + (substep.start + substep.euler) * length, latest)) / length
            if gap + abs(bias / length**2 - substep.bias) < STEP_SIZE.same_time:
                stages = self._replays.get(step, partial(self._replay, step))
                if stages:
                    return stages[index]
        return history.state(t, bias)

    def _unfolded(self, t: float) -> Floats:
        """A cubic may overshoot through a thin layer, where a straight line does not."""
        plant = self.plant
        z = plant.with_points(self.history.state(t))
        if plant.mesh.drawn is None or plant.elements.areas(plant.points(z)).min() > 0:
            return z
        return plant.with_points(self.history.chord(t))

    def _interpolation_will_do(self, step: int) -> bool:
        third = None if self.history.starts_afresh(step) else self.history.third_difference(step)
        return third is not None and self.plant.layout.norm(third) < DENSE_OUTPUT.rough

    def _replay(self, step: int) -> list[Floats]:
        """The stages of one of the reference's steps, or none if it fails."""
        plant = self.plant
        history = self.history
        stepper = self.stepper
        jump = history.starts_afresh(step)
        t = history.times[step]
        z = plant.with_points(history.states[step])
        length = history.times[step + 1] - t
        if step != self._replayed + 1:
            stepper.restart()
        self._replayed = step
        try:
            stepper.step(z, self.inputs(t), t, length, plant.no_disturbance, jump)
        except StepError:
            stepper.restart()
            return []
        z = history.states[step]
        stages = []
        for span, h, rate in stepper.stages:
            stages.append(z + h * rate[: plant.size])
            z = z + span * rate[: plant.size]
        return stages

    @cached_property
    def stepper(self) -> Stepper:
        """Takes the reference's steps again. A run on this plant needs the same factors."""
        return Stepper(self.plant, open_loop(self.inputs))

    def gradients(self, times: list[float]) -> Floats:
        """Those of the fields that ride, shaped (times, fields, nodes, 2)."""
        plant = self.plant
        states = np.array([self.history.state(t) for t in times])
        points = plant.motion.shift(states[:, plant.displacements])
        points += plant.mesh.points
        return gradients(plant, states, points)

    @cached_property
    def border(self) -> Border:
        return Border(self.plant)

    @cached_property
    def _moves(self) -> DenseOutput:
        history = self.history
        plant = self.plant
        return DenseOutput(history.times, history.states[:, plant.displacements], plant.jumps)

    def front(self, times: Floats) -> Floats:
        """The front's nodes, shaped (times, front nodes, 2)."""
        plant = self.plant
        shifts = np.array([self._moves.state(t) for t in times])[..., None] * plant.directions
        return plant.mesh.points[plant.front.nodes] + shifts


class NominalChain:
    """The reference on each of its meshes, made when it is asked for.

    Attributes
    ----------
    links
        The reference's meshes, times and states.
    end
        Its last time, which `time.until` may bring forward.
    inputs
        Its commands.
    """

    def __init__(self, reference: Reference | Draft) -> None:
        self.links = links_of(reference)
        time = reference.case.time
        self.end = float(self.links[-1].t[-1])
        self.inputs = feedforward(reference.case, *spline_of(reference))
        self._changes = [float(link.t[0]) for link in self.links[1:]]
        self._same = STEP_SIZE.same_time * time.end / time.steps
        self._made = lru_cache(maxsize=3)(partial(Nominal, reference))
        self._borders = Recent[Border]()

    def __len__(self) -> int:
        return len(self.links)

    def __getitem__(self, index: int) -> Nominal:
        return self._made(range(len(self))[index])

    def until(self, t: float) -> int:
        """The number of the link that leads up to t."""
        return bisect_left(self._changes, t - self._same)

    def after(self, t: float) -> int:
        """The number of the link that goes on from t."""
        return bisect_left(self._changes, t + self._same)

    def gaps(self, plant: Plant, fronts: Floats, times: Floats) -> list[Floats]:
        """The `gaps` between a run's fronts on one mesh and the reference's, for each time."""
        indices = np.array([self.until(t) for t in times])
        found: list[Floats] = []
        for index in np.unique(indices):
            nominal = self[index]
            rows = indices == index
            known = nominal.border
            border = known if plant.mesh is known.mesh else self._border_of(plant)
            found += list(gaps(border, fronts[rows], known, nominal.front(times[rows])))
        return found

    def _border_of(self, plant: Plant) -> Border:
        return self._borders.get(plant.mesh, partial(Border, plant))
