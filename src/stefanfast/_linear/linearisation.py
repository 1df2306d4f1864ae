"""A controller's linear model along the reference."""

import numpy as np
from scipy import sparse

from stefanfast._arrays import Floats
from stefanfast._case import Controller
from stefanfast._chain.transfer import transfer_matrix
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.output_checks import lost_outputs
from stefanfast._linear.outputs import output_matrix
from stefanfast._linear.temperature_model import TemperatureModel
from stefanfast._plant.jacobians import Jacobians
from stefanfast._recent import Recent
from stefanfast._records import Gains
from stefanfast.riccati import LinearSystem

_SKETCHES = 8  # the outputs are mostly zeros, so a few random sums stand for each


class Linearisation:
    """E(t) x' = A(t) x + B(t) u and y = C(t) x.

    x holds the plant's unknowns, and then the temperature model's algebraic states.

    Attributes
    ----------
    on_mesh
        How many of the first states lie on the mesh.
    units
        The differential states are the deviations times these, which makes each a temperature.
    """

    def __init__(self, nominal: Nominal, controller: Controller) -> None:
        self.nominal = nominal
        self.controller = controller
        self.plant = nominal.plant
        self.times = nominal.times
        self.model: Jacobians | TemperatureModel
        if controller.model == "interface":
            self.model = self.jacobians = Jacobians(self.plant)
        elif not self.plant.mesh.front:
            self.model = self.jacobians = Jacobians(self.plant, moving=False)
        else:
            self.model = TemperatureModel(self.plant)
            self.jacobians = self.model.linear
        self.order = self.model.order
        self.on_mesh = self.plant.layout.on_mesh
        self.units = self.jacobians.units

        self._output_matrix = output_matrix(self.jacobians, controller)
        self._outputs: dict[float, sparse.csr_array] = {}
        self._sketch = np.random.default_rng(0).standard_normal((self.on_mesh, _SKETCHES))
        self._matrices = Recent[tuple[sparse.csr_array, sparse.csr_array]]()

    def matrices(self, t: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        """E and A."""
        return self._matrices.get(t, lambda: self.model.matrices(self.nominal.at(t)))

    def mass_rate(self, t: float) -> sparse.csr_array:
        return self.model.mass_rate(self.nominal.at(t))

    def inputs(self, t: float) -> Floats:
        return self.model.inputs(self.nominal.at(t))

    def system(self) -> LinearSystem:
        return LinearSystem(
            A=lambda t: self.matrices(t)[1],
            B=self.inputs,
            C=self.C,
            E=lambda t: self.matrices(t)[0],
            dE=self.mass_rate,
        )

    def parameters(self, t: float) -> list[Floats]:
        """All that the coefficients depend on: what each term declares, and the outputs."""
        now = self.nominal.at(t)
        declared = [part for term in self.plant.terms for part in term.parameters(now)]
        return [*declared, *self.outputs(t) @ self._sketch]

    def outputs(self, t: float) -> sparse.csr_array:
        """C on the mesh's states, in the case's units."""
        if t not in self._outputs:
            self._rows(t)
        return self._outputs[t]

    def C(self, t: float) -> Floats:
        rows = self._rows(t)
        C = np.zeros((len(rows), self.order))
        C[:, : len(self.units)] = rows
        return C

    def _rows(self, t: float) -> Floats:
        """C on the differential states. It also notes the `outputs`."""
        rows = self._output_matrix(self.nominal.state(t))
        self._outputs[t] = _compressed(rows[:, : self.on_mesh], self.units)
        return rows

    def transfer(self, before: "Linearisation") -> sparse.csr_array:
        """P in x⁺ = P x⁻, from the differential states on the mesh before to this one's."""
        old = before.nominal.state(before.times[-1])
        new = self.nominal.state(self.times[0])
        return transfer_matrix(before.jacobians, old, self.jacobians, new)

    def kinds(self) -> tuple[str, ...]:
        """The field of each differential state."""
        layout = self.plant.layout
        return tuple(layout.spread(layout.slices)[self.jacobians.entries].tolist())

    def directions(self) -> Floats:
        """For each differential state, the unit vector of a displacement, or zero."""
        directions = np.zeros((self.plant.size, 2))
        directions[self.plant.displacements] = self.plant.directions
        return directions[self.jacobians.entries]

    def gains(self, name: str, K: Floats) -> Gains:
        """The record of gains on the differential states in the case's units, at its times."""
        nodes = self.plant.layout.nodes
        on_mesh, off_mesh = np.split(K, [self.on_mesh], axis=-1)
        return Gains(
            name=name,
            t=self.times,
            K=np.ascontiguousarray(on_mesh),
            input_names=tuple(heater.name for heater in self.plant.case.inputs),
            nodes=nodes,
            kinds=self.kinds()[: self.on_mesh],
            directions=self.directions()[: self.on_mesh],
            weight=self.controller.weight,
            seconds=0.0,
            K_heaters=off_mesh.copy() if off_mesh.size else None,
            warnings=tuple(lost_outputs(self.nominal, self.controller, self.times)),
            places=self.plant.mesh.points[nodes] if self.times[0] else None,
            _outputs=sparse.vstack([self.outputs(t) for t in self.times], format="csr"),
        )


def _compressed(rows: Floats, units: Floats) -> sparse.csr_array:
    """With each column times its unit. SciPy's own conversion takes several times as long."""
    stored = np.flatnonzero(rows != 0)
    starts = stored.searchsorted(rows.shape[1] * np.arange(len(rows) + 1))
    columns = stored % rows.shape[1]
    values = rows[stored // rows.shape[1], columns] * units[columns]
    entries = values, columns.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(entries, rows.shape)
