"""Turns the steps of a run into its Trajectory."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._case import Formula
from stefanfast._case.body import counts_power
from stefanfast._errors import ComputationError
from stefanfast._integrate.integrator import Step
from stefanfast._integrate.loop_watch import LoopWatch
from stefanfast._integrate.options import DEVIATION
from stefanfast._integrate.stepper import Stepper
from stefanfast._integrate.timeline import case_times
from stefanfast._mesh import Mesh
from stefanfast._plant.feedforward import Feedforward
from stefanfast._plant.front_gauge import FrontGauge
from stefanfast._plant.melt import STREAM
from stefanfast._plant.melting import MeltingWatch
from stefanfast._plant.plant import Plant
from stefanfast._plant.power_account import power_account, power_columns
from stefanfast._progress import Progress
from stefanfast._records import Frames, Trajectory

Distance = Callable[[Plant, Floats, Floats], Iterable[Floats]]
"""From a plant, its front's nodes at some times, and those times, to distances at each time.

The largest of a time's distances is the deviation. The front may have no nodes.
"""


class Recorder:
    """Keeps a few numbers and the front of every step, and whole fields only at the frames.

    A run names its meshes if it has several, or is `astray`: on another than the case's first.
    """

    def __init__(
        self,
        stepper: Stepper,
        name: str,
        reference_input: Feedforward,
        distance: Distance,
        frames: int,
        astray: bool = False,
    ) -> None:
        self._plant = plant = stepper.plant
        stepper.counts_heat = True
        self._stepper = stepper
        self._statistics, self._name, self._distance = stepper.statistics, name, distance
        self._reference_input = reference_input
        self._astray = astray
        self._started = time.perf_counter()
        self._watch = MeltingWatch(plant)
        self._loops = LoopWatch(plant)
        self._rows: list[tuple[float | Floats, ...]] = []
        self._balances: list[tuple[float, ...]] = []
        self._readings: list[tuple[float, ...]] = []
        self._first: Step | None = None

        case = plant.case
        grid = case_times(case.time.end, case.time.steps)
        self._frame_times = grid[
            np.unique(np.linspace(0, case.time.steps, frames).round().astype(int))
        ]
        self._frames: list[tuple[float, int, Floats, Floats]] = []
        self._accounts: list[dict[str, float]] = []
        self._fastest: list[float] = []
        self._flows: list[tuple[Floats, Floats]] = []
        self._meshes: list[Mesh] = []
        self._fronts: list[Floats] = []
        self._distances: list[Floats] = []
        self._heights: list[float] = []
        self._ended: float | None = None
        self._enter(plant)

    def record(self, steps: Iterator[Step], progress: Progress, stage: str) -> Trajectory:
        """Run to the end. A failure is raised again with the history up to it."""
        try:
            for step in steps:
                self._add(step)
                progress(stage, step.t / self._plant.case.time.end)
        except ComputationError as error:
            raise ComputationError(f"{self._name}: {error}", self._trajectory()) from None
        return self._trajectory()

    def _enter(self, plant: Plant) -> None:
        self._measure()
        self._plant = plant
        if self._rows and self._rows[-1][2] < len(self._meshes) - 1:
            self._meshes.pop()  # it took no step
        self._meshes.append(plant.mesh)
        self._watch.move_to(plant.mesh)
        self._gauge = FrontGauge(plant) if plant.mesh.front else None
        self._charge = np.unique(plant.mesh.triangles[plant.mesh.charge])
        self._pulse_places = [plant.outline.patch(p.on, p.x, p.y) for p in plant.case.disturbances]

    def _measure(self) -> None:
        """Find the heights and distances of the fronts on the present mesh, many at once."""
        plant = self._plant
        for first in range(len(self._heights), len(self._rows), DEVIATION.rows_at_once):
            block = slice(first, first + DEVIATION.rows_at_once)
            times = np.array([row[0] for row in self._rows[block]])
            fronts = np.array(self._fronts[block])
            if plant.mesh.front:
                self._heights += plant.front.mean_height(fronts).tolist()
            else:
                self._heights += [plant.mean_height(plant.mesh.points)] * len(fronts)
            distances = self._distance(plant, fronts, times)
            self._distances += [row if len(row) else np.zeros(1) for row in distances]

    def _add(self, step: Step) -> None:
        plant, t, link = step.plant, step.t, len(self._meshes) - 1
        if plant is not self._plant:
            self._enter(plant)
            return
        points, theta = plant.points(step.z), plant.temperature(step.z)
        planned = self._reference_input(t)
        inputs = step.u, step.u - planned, self._disturbances(step)
        self._rows.append((t, step.length, link, *inputs))
        self._balances.append((step.heat_in, *plant.contents(step.z)))
        self._read(step)
        self._fronts.append(points.take(plant.front.nodes, axis=0))
        self._watch.look(t, theta)
        self._loops.look(step, self._stepper.stages)
        self._ended = t if step.finished else None
        due = self._frame_times[len(self._frames) :]
        is_frame = bool(len(due)) and (t == due[0] or step.finished)
        if is_frame:
            self._frames.append((t, link, points, theta))
            if counts_power(plant.case):
                rate = self._stepper.final_rate() if step.length else None
                now = plant.instant(step.z, rate, t, step.u, step.amplitudes)
                self._accounts.append(power_account(plant, now))
        if plant.case.flow is not None:
            self._add_flow(step, is_frame)

    def _add_flow(self, step: Step, is_frame: bool) -> None:
        melt = step.plant.melt
        points = step.plant.points(step.z)
        A = step.z[step.plant.layout.slices[STREAM]]
        self._fastest.append(melt.fastest(points, A))
        if is_frame:
            self._flows.append((melt.velocity(points, A), A * points[:, 0] if melt.rings else A))

    def _read(self, step: Step) -> None:
        """The start is read again after the first step, which gives it a rate."""
        if not step.length:
            self._first = step
            self._readings.append(self._reading(step, None))
            return
        if self._first is not None and self._first.plant is step.plant:
            self._readings[0] = self._reading(self._first, self._stepper.first_rate())
        self._first = None
        self._readings.append(self._reading(step, self._stepper.final_rate()))

    def _reading(self, step: Step, rate: Floats | None) -> tuple[float, ...]:
        plant = step.plant
        theta = plant.temperature(step.z).take(self._charge)
        at_front: tuple[float, ...] = (np.nan,) * 5
        if self._gauge is not None:
            at_front = self._gauge.read(plant.instant(step.z, rate, step.t, step.u))
        return *at_front, theta.max(), theta.min()

    def _disturbances(self, step: Step) -> Floats:
        plant, means = self._plant, step.amplitudes.copy()
        for i in means.nonzero()[0]:
            pulse = plant.case.disturbances[i]
            value = pulse.temperature if pulse.flux is None else pulse.flux
            if isinstance(value, Formula):
                places, _, weights = self._pulse_places[i].quadrature(plant.mesh.points, False)
                values = value(places[..., 0], places[..., 1], step.t - step.length / 2)
                means[i] *= (values * weights).sum() / weights.sum()
        return means

    def _trajectory(self) -> Trajectory:
        columns = (np.array(column) for column in zip(*self._rows, strict=True))
        t, step, link, total, feedback, disturbance = columns
        heat_in, _, enthalpy, solid, liquid, area = np.array(self._balances).T
        growth, least, deflection, in_solid, in_liquid, hottest, coldest = np.array(
            self._readings
        ).T
        whole = 2 * np.pi if self._plant.case.mesh.axisymmetric else 1.0
        self._measure()
        chained = self._astray or len(self._meshes) > 1
        times, links, points, theta = zip(*self._frames, strict=True) if self._frames else [()] * 4
        vertices = max(map(len, theta), default=self._plant.vertices)
        distances = _stacked(self._distances, (max(map(len, self._distances)),))
        frames = Frames(
            np.array(times),
            _stacked(points, (vertices, 2)),
            _stacked(theta, (vertices,)),
            link=np.array(links, dtype=int) if chained else None,
        )
        warnings = [*self._watch.warnings(), *self._loops.warnings()]
        if self._flows:
            velocity, stream = zip(*self._flows, strict=True)
            velocities = _stacked(velocity, (vertices, 2))
            frames = replace(frames, velocity=velocities, stream=_stacked(stream, (vertices,)))
        return Trajectory(
            name=self._name,
            t=t,
            step=step,
            interface=np.array(self._heights),
            solid_area=area,
            deviation=distances[np.arange(len(t)), np.abs(distances).argmax(axis=1)],
            bend=np.ptp(distances, axis=1),
            input_names=tuple(heater.name for heater in self._plant.case.inputs),
            input=total,
            feedback=feedback,
            disturbance=disturbance,
            front=_stacked(self._fronts, (max(map(len, self._fronts)), 2)),
            frames=frames,
            cost=None,
            warnings=tuple(f"{self._name}: {text}" for text in warnings),
            seconds=time.perf_counter() - self._started,
            statistics=dict(self._statistics),
            growth_rate=growth,
            least_growth_rate=least,
            deflection=deflection,
            gradient_solid=in_solid,
            gradient_liquid=in_liquid,
            solid_fraction=solid / (solid + liquid),
            hottest=hottest,
            coldest=coldest,
            heat_in=whole * heat_in,
            enthalpy=whole * (enthalpy - enthalpy[0]),
            power=self._loops.powers(),
            fastest=np.array(self._fastest) if self._fastest else None,
            link=link if chained else None,
            ended=self._ended,
            heat_flows=power_columns(self._accounts),
            _meshes=tuple(self._meshes) if chained else (),
        )


def _stacked(rows: Sequence[Floats], shape: tuple[int, ...]) -> Floats:
    """Rows of one shape: a shorter one repeats its last entry, and an empty one is NaN."""
    table = np.empty((len(rows), *shape))
    for whole, row in zip(table, rows, strict=True):
        whole[: len(row)], whole[len(row) :] = row, row[-1] if len(row) else np.nan
    return table
