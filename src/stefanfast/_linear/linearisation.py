"""A controller's linear model along the reference."""

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._case import Controller
from stefanfast._chain.transfer import transfer_matrix
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.interface_model import InterfaceModel
from stefanfast._linear.output_checks import lost_outputs
from stefanfast._linear.outputs import output_matrix
from stefanfast._linear.temperature_model import TemperatureModel
from stefanfast._plant.jacobians import Jacobians
from stefanfast._recent import Recent
from stefanfast._records import Gains
from stefanfast.riccati import LinearSystem


class Linearisation:
    """E(t) x' = A(t) x + B(t) u and y = C(t) x.

    x holds the model's states on the mesh, then the heaters that lag, then its algebraic states.

    Attributes
    ----------
    field
        How many states lie on the mesh: one for each active node.
    units
        The differential states are the deviations times these, which makes each a temperature.
    """

    def __init__(self, nominal: Nominal, controller: Controller) -> None:
        self.nominal, self.controller, self.plant = nominal, controller, nominal.plant
        self.jacobians, plant = Jacobians(self.plant), self.plant
        kind = InterfaceModel if controller.model == "interface" else TemperatureModel
        self.model = kind(self.jacobians)
        self.times = nominal.times

        self._lagging, self.field = plant.heaters.lagging, len(plant.active)
        effects = plant.input_effects[self._lagging]
        self._heater_units = plant.temperature_range * np.where(effects > 0, effects, 1.0)
        self.units = np.append(self.model.units, self._heater_units)
        self.order = self.model.order + len(self._lagging)
        heaters = np.arange(self.model.order, self.order)
        self._places = np.insert(np.arange(self.model.order), self.field, heaters)

        self._output_matrix = output_matrix(self.jacobians, controller)
        self._outputs: dict[float, sparse.csr_array] = {}
        # For `parameters`. A front counts as fast if it crosses the body before that forgets.
        self._areas = plant.elements.areas(plant.mesh.points)
        diffusivity = np.mean(plant.elements.conductivity / plant.elements.capacity)
        self._speed = max(diffusivity / plant.diameter, plant.diameter / plant.case.time.end)
        self._diagonal = plant.elements.pattern.slots(*[np.arange(plant.vertices)] * 2)
        self._sketch = np.random.default_rng(0).standard_normal((plant.vertices, 8))
        self._first_inputs = nominal.inputs(self.times[0])
        self._matrices = Recent[tuple[sparse.csr_array, sparse.csr_array]]()

    def matrices(self, t: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        """E and A."""
        return self._matrices.get(t, lambda: self._assemble(t))

    def system(self) -> LinearSystem:
        return LinearSystem(
            A=lambda t: self.matrices(t)[1],
            B=self.inputs,
            C=self.C,
            E=lambda t: self.matrices(t)[0],
            dE=self.mass_rate,
        )

    def parameters(self, t: float) -> list[Floats]:
        """All that the coefficients depend on, each part in the size at which it matters.

        The loads and the outputs are mostly zeros, so a few random sums stand for each.
        """
        plant, z, rate = self.plant, self.nominal.state(t), self.nominal.history.rate(t)
        acting = plant.acting(z, self.nominal.inputs(t))
        points, theta, loads = plant.points(z), plant.temperature(z), plant.loads
        heat = np.zeros(plant.vertices)
        loads.subtract(heat, points, theta, t, plant.drive(self._first_inputs))
        transfer = loads.by_temperature(points, theta, t).take(self._diagonal)
        B, C = loads.by_input(points, t, plant.drive(acting)), self.outputs(t)
        return [
            theta - plant.case.material.melting_temperature,
            self._areas / plant.elements.areas(points),
            np.append(plant.displacement(rate), self._speed),
            *np.vstack([heat, transfer, B.T]) @ self._sketch,
            *C @ self._sketch[: self.field],
        ]

    def outputs(self, t: float) -> sparse.csr_array:
        """C on the mesh's states, in the case's units."""
        if t not in self._outputs:
            self._output_rows(t)
        return self._outputs[t]

    def C(self, t: float) -> Floats:
        rows = self._output_rows(t)
        C = np.zeros((len(rows), self.order))
        np.divide(rows, self.model.units, out=C[:, : self.field])
        return C

    def _output_rows(self, t: float) -> Floats:
        rows = self._output_matrix(self.nominal.state(t))
        stored = np.flatnonzero(rows != 0)
        starts = stored.searchsorted(self.field * np.arange(len(rows) + 1))
        entries = rows.take(stored), (stored % self.field).astype(np.int32), starts.astype(np.int32)
        self._outputs[t] = sparse.csr_array(entries, rows.shape)
        return rows

    def mass_rate(self, t: float) -> sparse.csr_array:
        z, rate, _ = self.nominal.at(t)
        dE = self.model.mass_rate(z, rate, step=1e-6 * self.plant.case.time.end)
        return self._with_heaters(dE, None, 0.0)

    def inputs(self, t: float) -> Floats:
        B, lagging = self._padded(self._heat(t)), self._lagging
        B[:, lagging] = 0.0
        B[self.field + np.arange(len(lagging)), lagging] = self._heater_units
        return B

    def transfer(self, before: "Linearisation") -> sparse.csr_array:
        """P in x⁺ = P x⁻, from the differential states on the mesh before to this one's."""
        t, by_front = self.times[0], self.controller.model == "interface"
        states = before.plant, before.nominal.at(t)[0], self.plant, self.nominal.at(t)[0]
        P = sparse.block_diag([transfer_matrix(*states, by_front), np.eye(len(self._lagging))])
        return sparse.csr_array(P * self.units[:, None] / before.units)

    def directions(self) -> Floats:
        """For each state on the mesh, the unit vector of a displacement, or zero."""
        directions = np.zeros((self.field, 2))
        if self.controller.model == "interface":
            directions[self.jacobians.front] = self.plant.directions
        return directions

    def kinds(self) -> tuple[str, ...]:
        moves = self.directions().any(axis=1)
        return tuple(np.where(moves, "displacement", "temperature").tolist())

    def gains(self, name: str, K: Floats) -> Gains:
        """The record of gains on the differential states in the case's units, at its times."""
        return Gains(
            name=name,
            t=self.times,
            K=np.ascontiguousarray(K[..., : self.field]),
            input_names=tuple(heater.name for heater in self.plant.case.inputs),
            nodes=self.plant.active,
            kinds=self.kinds(),
            directions=self.directions(),
            weight=self.controller.weight,
            seconds=0.0,
            K_heaters=K[..., self.field :].copy() if len(self._lagging) else None,
            warnings=tuple(lost_outputs(self.nominal, self.controller, self.times)),
            places=self.plant.mesh.points[self.plant.active] if self.times[0] else None,
            _outputs=sparse.vstack([self.outputs(t) for t in self.times], format="csr"),
        )

    def _assemble(self, t: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        z, rate, acting = self.nominal.at(t)
        E, A = self.model.matrices(z, rate, t, acting)
        if not len(self._lagging):
            return E, A
        heat = self._heat(t)[:, self._lagging] / self._heater_units
        lag = self.plant.heaters.lag[self._lagging]
        return self._with_heaters(E, None, lag), self._with_heaters(A, heat, -1.0)

    def _heat(self, t: float) -> Floats:
        z, _, acting = self.nominal.at(t)
        return self.model.inputs(z, t, acting)

    def _with_heaters(
        self, matrix: sparse.csr_array, coupling: Floats | None, diagonal: Floats | float
    ) -> sparse.csr_array:
        if not (count := len(self._lagging)):
            return matrix
        columns = np.zeros((self.model.order, count))
        columns[: self.field] = 0.0 if coupling is None else coupling
        own = sparse.diags_array(np.full(count, diagonal))
        whole = sparse.block_array([[matrix, sparse.csr_array(columns)], [None, own]], format="csr")
        return whole[self._places][:, self._places].sorted_indices()

    def _padded(self, rows: Floats) -> Floats:
        return np.vstack([rows, np.zeros((self.order - len(rows), rows.shape[1]))])
