"""Gives a run its next mesh: the reference's while that fits, and otherwise one of its own."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._chain.enthalpy import turned_volumes
from stefanfast._chain.layers import Layer, LayerWatch
from stefanfast._chain.lining import coarseness
from stefanfast._chain.options import LAYERS, LINING, REMNANTS, WEAR
from stefanfast._chain.transfer import transferred
from stefanfast._chain.wear import Wear
from stefanfast._errors import ComputationError
from stefanfast._mesh import Mesh, gmsh_objection
from stefanfast._mesh.topology import MeshError, signed_areas
from stefanfast._plant.plant import Plant
from stefanfast._records import Link

if TYPE_CHECKING:
    from stefanfast._mesh.regions.blueprint import Blueprint


class Remesher:
    """Follows one run from its first plant. `planned` is a chain for it to keep to.

    The chain of a `trial` may itself have kept to another. Its wear must not add up from one trial
    to the next. A run that `borrows` takes that chain's meshes at other times too, since its front
    may pass the same places earlier or later.

    Attributes
    ----------
    times
        Where steps must end, so that the mesh can change there.
    """

    def __init__(
        self, plant: Plant, planned: Sequence[Link] = (), trial: bool = False, borrows: bool = False
    ) -> None:
        case = plant.case
        self._trial = trial
        self._borrows = borrows
        self._travel = WEAR.rough_travel if borrows else WEAR.travel
        self._planned = planned
        self._starts = [float(link.t[0]) for link in planned]
        self.times = np.array(self._starts[1:] if planned else case.mesh.remesh_at or ())
        self._same = 1e-9 * case.time.end / case.time.steps
        self._links = 0
        self._failures = 0  # of the meshes since the last that took a step
        # In the paper's kind of case, a phase on the wrong side of the melting point is a warning.
        first = plant.mesh
        self._forms_phases = bool(first.drawn or first.regions or not first.front)
        follows = bool(planned) and (trial or first is planned[0].mesh)
        self._was_otherwise = False
        self._enter(0.0, plant, 0 if follows else None)
        self.finished(plant.initial_state())

    def longest_step(self, before: Floats, after: Floats, step: float) -> float:
        """How long the step from one state to another should have been."""
        # As multiples of what a step may do: the front's travel, and the heat for a new layer.
        shares = [0.0]
        if self._plant.mesh.front and not self._wear.simple:
            moved = np.abs(self._plant.displacement(after - before)).max()
            shares.append(moved / (self._travel * self._wear.spacing))
        if self._forms_phases and self._plant.case.mesh.remesh and self._watch(after):
            gained = self._thickest(after) - self._thickest(before)
            shares.append(gained / (LAYERS.gain * self._blueprint.interface_size))
        return step / max(shares) if max(shares) else np.inf

    def leaks(self, before: Floats, after: Floats) -> bool:
        """Whether the first step on a new mesh has lost too much heat.

        That step is of first order, and misses the enthalpy's curvature between its two states. A
        new layer may double within the shortest step.
        """
        plant = self._plant
        if not plant.mesh.front or self._links == 1:
            return False
        first, middle, last = map(plant.contents, (before, (before + after) / 2, after))
        curvature = first.enthalpy - 2 * middle.enthalpy + last.enthalpy
        latent_heat = plant.latent_heat * (first.solid + first.liquid)
        return abs(curvature) > WEAR.curvature * latent_heat

    def finished(self, z: Floats) -> bool:
        """Whether the charge has become as solid, or as liquid, as `time.until` asks.

        One that starts so must first melt, or freeze.
        """
        until = self._plant.case.time.until
        if not until:
            return False
        contents = self._plant.contents(z)
        wanted = contents.solid if until == "solid" else contents.liquid
        is_so = wanted >= WEAR.finished * (contents.solid + contents.liquid)
        self._was_otherwise |= not is_so
        return is_so and self._was_otherwise

    def renewed(self, t: float, z: Floats, stuck: bool = False) -> tuple[Plant, Floats] | None:
        """The next plant and z on its mesh, if it is time. A run is `stuck` if no step succeeds."""
        plant = self._plant
        if not plant.case.mesh.remesh:
            return None
        due = (np.abs(self.times - t) <= self._same).any()
        may_follow = bool(self._planned) and t > self._entered
        if due and may_follow:
            followed = self._follow(t, z, bisect_right(self._starts, t + self._same) - 1)
            if followed:
                return followed
        wear = self._wear(plant.points(z)) / self._limit
        coarse = coarseness(plant, z) > LINING.worn * self._limit
        worn = stuck or (due and not self._planned) or wear > 1 or coarse
        if worn and self._objection:
            return None
        layers = self._layers(z, worn, stuck) + (self._slivers(z) if worn else [])
        layers = [layer for layer in layers if layer.solid == layers[0].solid]
        if not (layers or coarse or (worn and plant.mesh.front)) or self._objection or not t:
            return None
        if self._borrows and may_follow and not (layers or coarse or stuck):
            borrowed = self._borrowed(t, z)
            if borrowed:
                return borrowed
        # A mesh that has taken no step is not bettered by one with the same details.
        self._failures = self._failures + 1 if t == self._entered else 0
        details = REMNANTS.details[self._failures :]
        return self._made(t, z, layers, details, worn) if details else None

    def obstacle(self) -> str | None:
        """Why a run that is stuck gets no new mesh, if its case or this machine is the cause."""
        if not self._plant.case.mesh.remesh:
            return "A new mesh would need mesh.remesh = true"
        return f"A new mesh would need Gmsh, but {self._objection}" if self._objection else None

    def _made(
        self, t: float, z: Floats, layers: list[Layer], details: Sequence[float], worn: bool
    ) -> tuple[Plant, Floats] | None:
        """A plant and z on a mesh of the run's own, with the finest details that can be meshed."""
        from stefanfast._chain.next_mesh import TooManyPieces, next_mesh

        if self._links >= WEAR.most_links:
            raise ComputationError(f"at t = {t:.6g} the run has worn out {self._links} meshes")
        for detail in details:
            try:
                new = self._plant_on(next_mesh(self._blueprint, self._plant, z, layers, detail))
            except TooManyPieces as error:
                raise ComputationError(f"at t = {t:.6g} {error}") from None
            except MeshError as error:
                cause = error
                thickest = max((layer.thickness for layer in layers), default=np.inf)
                if not worn and thickest < LAYERS.thinnest * self._blueprint.interface_size:
                    # A fine layer that cannot be meshed waits until it is thicker.
                    self._too_fine = thickest
                    return None
            else:
                state = transferred(self._plant, z, new)
                self._enter(t, new, None)
                return new, state
        raise ComputationError(
            f"at t = {t:.6g} the front cannot be meshed, since {cause}; lower mesh.interface_size"
        )

    def _borrowed(self, t: float, z: Floats) -> tuple[Plant, Floats] | None:
        """The planned mesh that was made for the most similar solid, if it fits."""
        area = self._plant.solid_area(self._plant.points(z))
        index = int(np.abs(self._solid_areas - area).argmin())
        if not index or self._planned[index].mesh.layered:
            return None
        return self._follow(t, z, index)

    def _follow(self, t: float, z: Floats, index: int) -> tuple[Plant, Floats] | None:
        before = self._planned[index - 1]
        link = self._planned[index]
        plant = self._plant
        if self._borrows and link.mesh is plant.mesh:
            return None
        alike = len(before.mesh.front) == len(plant.mesh.front)
        if not alike or (link.mesh.layered and not (self._watch(z) or self._slivers(z))):
            return None
        maker = plant if plant.mesh is before.mesh else self._plant_on(before.mesh)
        new = self._plant_on(link.mesh)
        origin = maker, _placed(maker, before.states[-1])
        state = transferred(plant, z, new, origin, _placed(new, link.states[0]))
        if not Wear(new, lambda: self._blueprint)(new.points(state)) <= WEAR.slack:
            return None
        if not self._turns_as_little(z, new, state, origin):
            return None
        self._enter(t, new, index)
        return new, state

    def _turns_as_little(
        self, z: Floats, new: Plant, state: Floats, origin: tuple[Plant, Floats]
    ) -> bool:
        """Whether the mesh changes about as little of this run's phases as of its maker's."""
        present = turned_volumes(self._plant, z, new, new.points(state))
        planned = turned_volumes(*origin, new, new.mesh.points)
        contents = new.contents(state)
        allowed = 2 * WEAR.slack * np.abs(planned).sum()
        allowed += WEAR.turned * (contents.solid + contents.liquid)
        return bool(np.abs(present).sum() <= allowed)

    def _enter(self, t: float, plant: Plant, index: int | None) -> None:
        """Go on with this plant, whose mesh is that of the planned link `index`, if of any."""
        self._plant = plant
        self._watch = LayerWatch(plant)
        self._entered = t
        self._wear = Wear(plant, lambda: self._blueprint)
        self._limit = 1.0
        self._patience = 1.0
        self._too_fine = 0.0
        if index is not None:
            last = _placed(plant, self._planned[index].states[-1])
            worn = 1.0 if self._trial else self._wear(plant.points(last))
            self._limit = WEAR.slack * max(1.0, worn)
            self._patience = 2 * WEAR.slack
        self._forms_phases |= plant.mesh.trimmed
        self._links += 1

    def _plant_on(self, mesh: Mesh) -> Plant:
        return Plant(self._plant.case, mesh, like=self._plant)

    def _layers(self, z: Floats, worn: bool, stuck: bool) -> list[Layer]:
        """The layers to put in now."""
        if not (worn or self._forms_phases) or not (layers := self._watch(z)):
            return []
        size = self._blueprint.interface_size
        least = LAYERS.thinnest * size
        chosen = []
        ripeness = 0.0
        for layer in layers:
            # On a curved wall, the chords of front and wall would cut a finer layer to pieces.
            finest = max(LAYERS.finest * size, LAYERS.sag * layer.bend * size, 2 * self._too_fine)
            ripe = layer.thickness / least if layer.joins_front or self._forms_phases else 0.0
            if self._forms_phases:
                ripe = max(ripe, min(layer.thickness / finest, layer.depth / (LAYERS.deep * size)))
            ripeness = max(ripeness, ripe)
            # An end that runs along an undercooled wall speeds up without bound.
            running = worn and layer.joins_front and len(layer.edges) >= LAYERS.running_edges
            early = layer.thickness >= LAYERS.early * least and running
            if ripe >= 1:
                chosen.append(layer)
            elif early or (stuck and layer.joins_front and layer.thickness >= finest):
                chosen.append(replace(layer, thickness=min(layer.thickness / LAYERS.early, least)))
        # While it keeps to a planned chain, a run waits a little for that chain's layer.
        return chosen if worn or ripeness >= self._patience else []

    def _thickest(self, z: Floats) -> float:
        return max((layer.thickness for layer in self._watch(z)), default=0.0)

    def _slivers(self, z: Floats) -> list[Layer]:
        from stefanfast._chain.slivers import sliver_layers

        return sliver_layers(self._plant, z, self._blueprint.interface_size)

    @cached_property
    def _solid_areas(self) -> Floats:
        """Those of the planned meshes, as they were made."""
        meshes = [link.mesh for link in self._planned]
        return np.array([signed_areas(m.points, m.triangles[m.solid]).sum() for m in meshes])

    @cached_property
    def _objection(self) -> str | None:
        return gmsh_objection()

    @cached_property
    def _blueprint(self) -> "Blueprint":
        from stefanfast._mesh.regions.blueprint import blueprint_of

        return blueprint_of(self._plant.case, self._plant.mesh)


def _placed(plant: Plant, state: Floats) -> Floats:
    """A planned state with its positions. The plant's own state may be longer."""
    return plant.with_points(np.pad(state, (0, plant.size - len(state))))
