"""Turns the steps of a run into its Trajectory."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Formula
from stefanfast._errors import ComputationError
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_times
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.melting import MeltingWatch
from stefanfast._progress import Progress
from stefanfast._records import Frames, Trajectory

Distance = Callable[[Floats, Floats], Floats]
"""From the front's nodes at some times, and those times, to each node's signed distance."""


class Recorder:
    """Keeps a few numbers and the front of every step, and whole fields only at the frames."""

    def __init__(
        self,
        stepper: Stepper,
        name: str,
        reference_input: Feedforward,
        distance: Distance,
        frames: int,
    ) -> None:
        self._plant = plant = stepper.plant
        self._statistics, self._name, self._distance = stepper.statistics, name, distance
        self._reference_input = reference_input
        self._started = time.perf_counter()
        self._watch = MeltingWatch(plant)
        self._rows: list[tuple[float | Floats, ...]] = []

        case = plant.case
        grid = case_times(case.time.end, case.time.steps)
        self._frame_times = grid[
            np.unique(np.linspace(0, case.time.steps, frames).round().astype(int))
        ]
        self._frames = np.empty((len(self._frame_times), 3 * plant.vertices))
        self._frames_taken = 0
        self._pulse_places = [plant.outline.patch(p.on, p.x, p.y) for p in case.disturbances]

    def record(self, steps: Iterator[Step], progress: Progress, stage: str) -> Trajectory:
        """Run to the end. A failure is raised again with the history up to it."""
        try:
            for step in steps:
                self._add(step)
                progress(stage, step.t / self._plant.case.time.end)
        except ComputationError as error:
            raise ComputationError(f"{self._name}: {error}", self._trajectory()) from None
        return self._trajectory()

    def _add(self, step: Step) -> None:
        plant, t = self._plant, step.t
        points, theta = plant.points(step.z), plant.temperature(step.z)
        corners = points[plant.front.nodes]
        height, area = plant.front.mean_height(corners), plant.solid_area(points)
        planned = self._reference_input(t)
        inputs = step.u, step.u - planned, self._disturbances(step)
        self._rows.append((t, step.length, height, area, *inputs, corners))
        self._watch.look(t, theta)
        taken = self._frames_taken
        if taken < len(self._frame_times) and t == self._frame_times[taken]:
            self._frames[taken] = np.append(theta, points)
            self._frames_taken += 1

    def _disturbances(self, step: Step) -> Floats:
        plant, means = self._plant, step.amplitudes.copy()
        for i in np.flatnonzero(means):
            pulse = plant.case.disturbances[i]
            value = pulse.temperature if pulse.flux is None else pulse.flux
            if isinstance(value, Formula):
                places, _, weights = self._pulse_places[i].quadrature(plant.mesh.points, False)
                values = value(places[..., 0], places[..., 1], step.t - step.length / 2)
                means[i] *= np.average(values, weights=weights)
        return means

    def _trajectory(self) -> Trajectory:
        columns = (np.array(column) for column in zip(*self._rows, strict=True))
        t, step, height, area, total, feedback, disturbance, front = columns
        distance = self._distance(front, t)
        taken = self._frames_taken
        theta, points = np.split(self._frames[:taken], [self._plant.vertices], axis=1)
        return Trajectory(
            name=self._name,
            t=t,
            step=step,
            interface=height,
            solid_area=area,
            deviation=distance[np.arange(len(t)), np.abs(distance).argmax(axis=1)],
            bend=np.ptp(distance, axis=1),
            input_names=tuple(heater.name for heater in self._plant.case.inputs),
            input=total,
            feedback=feedback,
            disturbance=disturbance,
            front=front,
            frames=Frames(
                self._frame_times[:taken], points.reshape(taken, self._plant.vertices, 2), theta
            ),
            cost=None,
            warnings=tuple(f"{self._name}: {text}" for text in self._watch.warnings()),
            seconds=time.perf_counter() - self._started,
            statistics=dict(self._statistics),
        )
