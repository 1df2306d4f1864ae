"""The linear model as users get it: in the case's units, with its states described."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stefanfast._arrays import Floats, Indices
from stefanfast._case import Controller
from stefanfast._errors import InputError
from stefanfast._integrate.nominal import Nominal
from stefanfast._linear.linearisation import Linearisation
from stefanfast._records import Gains, Reference, links_of
from stefanfast.riccati import LinearSystem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearModel(LinearSystem):
    """E(t) x' = A(t) x + B(t) u and y = C(t) x, for deviations from a reference.

    It is a `LinearSystem` whose coefficients are functions of time, in the case's units. The first
    states are those of `Gains.K`. Loops and lags follow, as in `Gains.K_heaters`, and last
    the temperature model's mesh velocities, which are algebraic. One model serves one thread.

    Attributes
    ----------
    t
        The case's times. The model holds from the first to the last. If the reference changes
        its mesh, they end there: see `following`.
    input_names
        The names of the columns of B.
    kinds
        For each state: ``"temperature"``, ``"displacement"``, ``"heater"`` or ``"velocity"``,
        with flow ``"stream"``,
        or the ``"reading"``, ``"integral"`` or ``"power"`` of a setpoint's loop.
    nodes, places
        For each state its mesh node, and where that lies at first. One off the mesh has -1 and NaN.
    directions
        For each displacement or velocity the unit vector that it is measured along, else zero.
    weight
        The controller's λ.
    """

    t: Floats
    input_names: tuple[str, ...]
    kinds: tuple[str, ...]
    nodes: Indices
    places: Floats
    directions: Floats
    weight: float
    _linearisation: Linearisation
    _following: Callable[[], "tuple[LinearModel, sparse.csr_array] | None"]

    def following(self) -> "tuple[LinearModel, sparse.csr_array] | None":
        """Return the model on the reference's next mesh and P, or None on its last mesh.

        At the change, the differential states become x⁺ = P x⁻.
        """
        return self._following()

    def at(self, t: float) -> tuple[sparse.csr_array, sparse.csr_array, Floats, Floats]:
        """Return E and A, which are sparse, and B and C, which are dense, at a time."""
        return self.E(t), self.A(t), self.B(t), self.C(t)

    def to_control(self, t: float) -> Any:
        """Return the model, frozen at a time, as a python-control ``StateSpace``.

        Its matrices are dense, so the mesh should be coarse. E is inverted and the algebraic
        states are eliminated. The others keep their order and their units.
        """
        import control
        from scipy.sparse.linalg import splu

        E, A, B, C = self.at(t)
        n = len(self._linearisation.units)
        dense = A[:n, :n].toarray()
        if n < len(self.kinds):
            dense -= A[:n, n:] @ splu(A[n:, n:].tocsc()).solve(A[n:, :n].toarray())
        solve = splu(E[:n, :n].tocsc()).solve
        return control.ss(solve(dense), solve(B[:n]), C[:, :n], 0)

    def to_pymor(self, t: float) -> Any:
        """Return the model, frozen at a time, as a sparse pyMOR ``LTIModel`` with all states."""
        from pymor.models.iosys import LTIModel

        E, A, B, C = self.at(t)
        return LTIModel.from_matrices(sparse.csc_matrix(A), B, C, E=sparse.csc_matrix(E))

    def to_gains(self, K: ArrayLike | Callable[[float], ArrayLike], name: str = "own") -> Gains:
        """Return the `Gains` with which `simulate` runs a feedback u = u_ref - K x of your own.

        Parameters
        ----------
        K
            Shaped (inputs, states), without the algebraic states: one such matrix, one for each
            of `t`, or a function of time that returns one.
        name
            The name of the run.
        """
        shape = len(self.t), len(self.input_names), len(self._linearisation.units)
        values = np.array([K(t) for t in self.t] if callable(K) else K, dtype=float)
        if values.shape not in (shape, shape[1:]):
            raise InputError(f"K is shaped {values.shape}, not {shape[1:]} or {shape}")
        if not np.isfinite(values).all():
            raise InputError("K is not finite")
        return self._linearisation.gains(str(name), np.broadcast_to(values, shape))

    def __repr__(self) -> str:
        model = self._linearisation.controller.model
        return f"<LinearModel: {model}, {len(self.kinds)} states, {len(self.input_names)} input(s)>"


def linear_model(reference: Reference, controller: Controller, index: int = 0) -> LinearModel:
    linear = Linearisation(Nominal(reference, index), controller)
    plant = linear.plant
    algebraic = linear.order - len(linear.units)
    columns = sparse.diags_array(np.append(linear.units, np.ones(algebraic)), format="csr")
    off_mesh = np.full(len(linear.units) - linear.on_mesh, -1)
    nodes = np.concatenate([plant.layout.nodes, off_mesh, plant.motion.nodes[:algebraic]])

    chained = len(links_of(reference)) > 1

    def within(t: float) -> float:
        first, end = linear.times[[0, -1]]
        if not isinstance(t, Real) or not first <= float(t) <= end * (1 + 1e-12):
            span = f"{first:g} to {end:g}, where this mesh is in use" if chained else None
            raise InputError(
                f"t must be a time from {span or f'0 to time.end = {end:g}'}, not {t!r}"
            )
        return float(t)

    def following() -> tuple[LinearModel, sparse.csr_array] | None:
        if index + 1 == len(links_of(reference)):
            return None
        model = linear_model(reference, controller, index + 1)
        later = model._linearisation
        return model, sparse.csr_array(later.transfer(linear) * linear.units / later.units[:, None])

    return LinearModel(
        A=lambda t: linear.matrices(within(t))[1] @ columns,
        B=lambda t: linear.inputs(within(t)),
        C=lambda t: linear.C(within(t)) @ columns,
        E=lambda t: linear.matrices(within(t))[0] @ columns,
        dE=lambda t: linear.mass_rate(within(t)) @ columns,
        t=linear.times,
        input_names=tuple(heater.name for heater in plant.case.inputs),
        kinds=linear.kinds() + ("velocity",) * algebraic,
        nodes=nodes,
        places=np.where(nodes[:, None] < 0, np.nan, plant.mesh.points[nodes]),
        directions=np.vstack([linear.directions(), plant.motion.vectors[:algebraic]]),
        weight=controller.weight,
        _linearisation=linear,
        _following=following,
    )
