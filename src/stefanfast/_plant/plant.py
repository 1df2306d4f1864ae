"""The Stefan problem after discretisation in space: G(z, z', t, u) = 0, as a sum of terms."""

from functools import cached_property

import numpy as np
from scipy.linalg.blas import ddot

from stefanfast._arrays import Floats
from stefanfast._case import Case, Fault, terms_of
from stefanfast._mesh import Mesh
from stefanfast._plant.body import Body
from stefanfast._plant.contents import Contents, Inventory
from stefanfast._plant.layout import DISPLACEMENT, TEMPERATURE, Layout
from stefanfast._plant.term import Instant, Term
from stefanfast._plant.terms import TERMS
from stefanfast._plant.terms.heater_lag import HEATER
from stefanfast._plant.terms.loops import Loops
from stefanfast._plant.terms.pulling import Pulling
from stefanfast._plant.timing.formulas import Timing
from stefanfast._plant.timing.timetable import Timetable, merged


class Plant(Body):
    """A body with a list of terms, and the layout of their fields.

    It keeps scratch arrays and factors, so each thread makes its own.

    Attributes
    ----------
    size
        The length of a state without its positions.
    displacements
        Where those of the front lie in a state.
    other_fields
        Those that ride beside the temperature.
    oscillates
        Whether any term does.
    heat_balances, solved_balances
        1 for each entry of G that is a node's heat balance, and for those of them that are solved.
        What remains of the others is the heat that holds the fixed temperatures.
    loops
        The term of the furnace's own loops, if an input is a setpoint.
    """

    def __init__(
        self, case: Case, mesh: Mesh, like: Body | None = None, faults: tuple[Fault, ...] = ()
    ) -> None:
        super().__init__(case, mesh, like, faults)
        kinds = [*TERMS[:-1], *terms_of(case).kinds, TERMS[-1]]
        self.terms: list[Term] = [kind(self) for kind in kinds if kind.applies(self)]
        self.layout = Layout(field for term in self.terms for field in term.fields)
        self.size = self.layout.size
        self.displacements = self.layout.slices[DISPLACEMENT]
        self.loops = next((term for term in self.terms if isinstance(term, Loops)), None)
        self._lagging = self.layout.slices.get(HEATER, slice(0))
        self.other_fields = [field for field in self.layout.fields[1:] if field.rides]
        self.oscillates = any(term.oscillates for term in self.terms)
        self.heat_balances = np.zeros(self.size)
        self.temperature(self.heat_balances)[:] = 1.0
        self.solved_balances = self.heat_balances.copy()
        self.temperature(self.solved_balances)[self.fixed.nodes] = 0.0

    @cached_property
    def jumps(self) -> Floats:
        """The times at which the case's formulas jump, but for those of its disturbances."""
        return self.timetable(disturbed=False).jumps

    def timetable(
        self, disturbed: bool, end: float | None = None, steps: int | None = None
    ) -> Timetable:
        """What the formulas ask of a run with so many even steps: by default, the case's."""
        timing = Timing(self.case, self.mesh, end, steps)
        usual = timing.undisturbed(pair for term in self.terms for pair in term.formulas)
        return merged([usual, timing.of_disturbances()]) if disturbed else usual

    @cached_property
    def input_effects(self) -> Floats:
        """The heat from a unit of each input, as a share of what the body typically conducts."""
        return self.gains * np.abs(self.first_heating()).sum(axis=0) / self.typical_heat

    @cached_property
    def gains(self) -> Floats:
        """For a unit of each command, the change of what acts: 1, or the gain of its loop."""
        return np.array([heater.gain or 1.0 for heater in self.case.inputs])

    @cached_property
    def input_units(self) -> Floats:
        """`input_effects`, with 1 for an input that has none at the start."""
        return np.where(self.input_effects > 0, self.input_effects, 1.0)

    @cached_property
    def units(self) -> Floats:
        """For each entry of a state, the change of temperature that a unit of it typically makes.

        The linear models count in these, so that the error of a gain means the same in any units.
        """
        shares = self.layout.spread(1 / field.scale for field in self.layout.fields)
        shares[self._lagging] = self.input_units[self.heaters.lagging]
        return self.temperature_range * shares

    def temperature(self, z: Floats) -> Floats:
        return z[self.layout.slices[TEMPERATURE]]

    def displacement(self, z: Floats) -> Floats:
        return z[self.displacements]

    def points(self, z: Floats) -> Floats:
        return z[self.size :].reshape(-1, 2)

    def corners(self, z: Floats) -> Floats:
        """The positions of the front's nodes. The state need not have its positions."""
        return self.mesh.points[self.front.nodes] + self.displacement(z)[:, None] * self.directions

    def charge_velocity(self, t: float, inputs: Floats) -> Floats:
        """That at which the charge is pulled through the drawing."""
        for term in self.terms:
            if isinstance(term, Pulling) and term.moves_charge:
                return term.velocity(t, inputs)
        return np.zeros(2)

    def contents(self, z: Floats) -> Contents:
        return self._inventory(self.points(z), self.temperature(z))

    @cached_property
    def _inventory(self) -> Inventory:
        return Inventory(self)

    def solid_volume(self, points: Floats) -> float:
        """For a unit of depth, or for one radian of a ring."""
        return self._inventory(points, self.initial_temperature).solid

    def sensible_heat(self, z: Floats) -> float:
        """∫ H over the body, from the melting point and without the latent heat."""
        return self.contents(z).sensible_heat

    def enthalpy(self, z: Floats) -> float:
        """From the liquid at its melting point."""
        return self.contents(z).enthalpy

    def initial_state(self, u: Floats | None = None) -> Floats:
        """The state at t = 0, at rest at the commands u. By default the inputs are idle."""
        z = np.append(np.empty(self.size), self.mesh.points)
        for field in self.layout.fields:
            z[self.layout.slices[field.name]] = self.mesh.fields.get(field.name, field.start)
        self.hold_others(z)
        if self.displacement(z).any():
            z = self.with_points(z[: self.size])
        u = self.heaters.idle if u is None else u
        self.rest(z, u)
        self.start_loops(z, u)
        return z

    def start_loops(self, z: Floats, u: Floats) -> None:
        """Give z the loops that have held its temperatures, beside the other commands u."""
        if self.loops is not None:
            now = self.instant(z, None, 0.0, u)
            balances = self.temperature(self.residual(now))
            self.loops.hold(now, balances, self.temperature(self.by_inputs(now)))

    def rest(self, z: Floats, u: Floats) -> None:
        """Let the commands u act in the state z, as they do when they have long been held."""
        z[self._lagging] = u[self.heaters.lagging]

    def hold(self, z: Floats, t: float, amplitudes: Floats) -> None:
        """Give the state z this plant's melting point and fixed temperatures."""
        theta = self.temperature(z)
        theta[self.front.nodes] = self.case.material.melting_temperature
        theta[self.fixed.nodes] = self.fixed.values(self.points(z), t, amplitudes)

    def hold_others(self, z: Floats) -> None:
        """Give z the values at which the fields beside the temperature are held."""
        for field in self.other_fields:
            held = np.asarray(field.held, int)
            start = np.broadcast_to(field.start, self.vertices)
            z[self.layout.entries_of(field.name, held)] = start[held]

    def objection(self, z: Floats) -> str | None:
        """Why a run cannot go on from the state z, if it cannot."""
        points = self.points(z)
        if wrong := self.materials.objection(self.temperature(z), points):
            return " ".join(wrong)
        state = self.layout.split(z)
        return next(filter(None, (term.objection(state, points) for term in self.terms)), None)

    def constrained(self, z: Floats, t: float, amplitudes: Floats) -> Floats:
        """`hold` on a copy."""
        z = z.copy()
        self.hold(z, t, amplitudes)
        return z

    def with_shifts(self, change: Floats) -> Floats:
        """A rate or change of the fields, with that of the positions."""
        return np.append(change, self.motion.shift(self.displacement(change)))

    def with_points(self, z: Floats) -> Floats:
        """The fields, with the positions that follow from them."""
        whole = self.with_shifts(z)
        whole[self.size :] += self.mesh.points.ravel()
        return whole

    def instant(
        self, z: Floats, rate: Floats | None, t: float, u: Floats, amplitudes: Floats | None = None
    ) -> Instant:
        """A state under the commands u. By default it stands still, and nothing disturbs it."""
        layout = self.layout
        rate = np.zeros_like(z) if rate is None else rate
        inputs = u.copy()
        inputs[layout.acted] = z[layout.acting]
        return Instant(
            t=t,
            state=z,
            rate=rate,
            values=layout.split(z),
            rates=layout.split(rate),
            points=self.points(z),
            velocity=self.points(rate),
            commands=u,
            inputs=inputs,
            amplitudes=self.no_disturbance if amplitudes is None else amplitudes,
        )

    def residual(self, now: Instant) -> Floats:
        """G. Raises a FoldedError if a triangle has turned over."""
        G = np.zeros(self.size)
        parts = self.layout.split(G)
        for term in self.terms:
            term.add_residual(parts, now)
        return G

    def residual_and_inflow(self, now: Instant) -> tuple[Floats, float]:
        """G, and the rate at which heat enters: through the terms, and at fixed temperatures."""
        G = np.zeros(self.size)
        parts = self.layout.split(G)
        stored = 0.0
        for index, term in enumerate(self.terms):
            if term.stores and index:
                stored -= ddot(self.heat_balances, G)
            term.add_residual(parts, now)
            if term.stores:
                stored += ddot(self.heat_balances, G)
        # The terms bring `stored` less all balances, and the fixed temperatures their own balances.
        return G, stored - ddot(self.solved_balances, G)

    def by_inputs(self, now: Instant) -> Floats:
        """The derivative of G by each input, shaped (entries, inputs).

        On the mesh that is by the value that acts, and off the mesh by the command.
        """
        B = np.zeros((self.size, len(now.inputs)))
        parts = self.layout.split(B)
        for term in self.terms:
            term.add_inputs(parts, now)
        return B

    def first_heating(self) -> Floats:
        """The heat that a unit of each acting value brings to each node at an idle start."""
        now = self.instant(self.initial_state(), None, 0.0, self.heaters.idle)
        return -self.temperature(self.by_inputs(now))
