"""Feedback gains: a linear model along the reference, and its Riccati equation."""

import time
from functools import lru_cache

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._case import Controller
from stefanfast._errors import ComputationError
from stefanfast._integrate.dense_output import DenseOutput
from stefanfast._integrate.timeline import case_times
from stefanfast._linalg import single_threaded
from stefanfast._linear.interface_model import InterfaceModel
from stefanfast._linear.outputs import output_matrix
from stefanfast._linear.temperature_model import TemperatureModel
from stefanfast._plant.feedforward import feedforward
from stefanfast._plant.jacobians import Jacobians
from stefanfast._plant.plant import Plant
from stefanfast._progress import Progress, silent
from stefanfast._records import Gains, Reference, mesh_of, spline_of, states_of
from stefanfast.riccati import LinearSystem, solve_dre


class Linearised:
    """A controller's model about a reference, with its coefficients as functions of time."""

    def __init__(self, reference: Reference, controller: Controller) -> None:
        self.plant = Plant(reference.case, mesh_of(reference))
        self.linear = linear = Jacobians(self.plant)
        kind = InterfaceModel if controller.model == "interface" else TemperatureModel
        self.model = kind(linear)
        self._history = DenseOutput(reference.trajectory.t, states_of(reference), self.plant.jumps)
        self._schedule = feedforward(reference.case, *spline_of(reference))
        self._output_matrix = output_matrix(linear, controller)
        self._outputs: dict[float, sparse.csr_array] = {}
        # The solver asks for one coefficient after the other, all at the same time.
        self._state = lru_cache(maxsize=1)(self._find_state)
        self.matrices = lru_cache(maxsize=1)(self._assemble)

    def system(self) -> LinearSystem:
        return LinearSystem(
            A=lambda t: self.matrices(t)[1],
            B=self.inputs,
            C=self._C,
            E=lambda t: self.matrices(t)[0],
            dE=self.mass_rate,
        )

    def outputs(self, t: float) -> sparse.csr_array:
        """C in the case's units."""
        if t not in self._outputs:
            self._outputs[t] = sparse.csr_array(self._output_matrix(self._state(t)[0]))
        return self._outputs[t]

    def _find_state(self, t: float) -> tuple[Floats, Floats]:
        plant, history = self.plant, self._history
        return plant.with_points(history.state(t)), plant.with_shifts(history.rate(t))

    def _assemble(self, t: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        return self.model.matrices(*self._state(t), t, self._schedule(t))

    def mass_rate(self, t: float) -> sparse.csr_array:
        return self.model.mass_rate(*self._state(t), step=1e-6 * self.plant.case.time.end)

    def inputs(self, t: float) -> Floats:
        return self._with_algebraic_rows(self.model.inputs(self._state(t)[0], t))

    def _C(self, t: float) -> Floats:
        return self._with_algebraic_rows((self.outputs(t).toarray() / self.model.units).T).T

    def _with_algebraic_rows(self, rows: Floats) -> Floats:
        return np.vstack([rows, np.zeros((self.model.order - len(rows), rows.shape[1]))])


@single_threaded()
def design(reference: Reference, controller: Controller, progress: Progress = silent) -> Gains:
    started, case = time.perf_counter(), reference.case
    linearised = Linearised(reference, controller)
    times = case_times(case.time.end, case.time.steps)
    try:
        solution = solve_dre(
            linearised.system(),
            times,
            weight=controller.weight,
            order=controller.order,
            method=controller.method,
            tolerance=controller.tolerance * linearised.model.caution,
            progress=lambda fraction: progress(f"riccati {controller.name}", fraction),
        )
    except ComputationError as error:
        raise ComputationError(f"{controller.name}: {error}") from None

    plant = linearised.plant
    directions = np.zeros((len(plant.active), 2))
    if controller.model == "interface":
        directions[linearised.linear.front] = plant.directions
    return Gains(
        name=controller.name,
        t=times,
        K=solution.gains * linearised.model.units,
        input_names=tuple(heater.name for heater in case.inputs),
        nodes=plant.active,
        kinds=tuple(np.where(directions.any(axis=1), "displacement", "temperature").tolist()),
        directions=directions,
        weight=controller.weight,
        seconds=time.perf_counter() - started,
        _outputs=sparse.vstack([linearised.outputs(t) for t in times], format="csr"),
    )
