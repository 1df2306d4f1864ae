"""The tables that a case has once: material, mesh, time, initial state and reference."""

import math
from dataclasses import dataclass
from typing import Annotated

from stefanfast._case import limits
from stefanfast._case.formula import Formula
from stefanfast._case.table import Fault, Table
from stefanfast._case.values import (
    AnyFormula,
    Bounds,
    FilePath,
    NotNegative,
    Number,
    Positive,
    Switch,
    Text,
    Texts,
    formula,
    whole,
)

RECTANGLE_PARTS = ("bottom", "top", "left", "right")
_DEFAULT_STEP_RATIO = 25


@dataclass(frozen=True, kw_only=True)
class Phase(Table):
    """The constants of the solid or the liquid."""

    conductivity: Positive
    heat_capacity: Positive


@dataclass(frozen=True, kw_only=True)
class Material(Table):
    """The material. `density` multiplies both heat capacities and the latent heat."""

    solid: Phase
    liquid: Phase
    latent_heat: Positive
    melting_temperature: Number
    density: Positive = 1.0


@dataclass(frozen=True, kw_only=True)
class Geometry(Table):
    """The [mesh] table: a rectangle to be meshed, or the absolute path of a mesh file."""

    width: Positive | None = None
    height: Positive | None = None
    interface: Annotated[Formula, formula("x")] | None = None
    size: Positive | None = None
    interface_size: Positive | None = None
    file: FilePath | None = None
    solid: Text | None = None
    liquid: Text | None = None
    scale: Positive | None = None
    axisymmetric: Switch = False

    def _check(self) -> None:
        rectangle = ("width", "height", "interface", "size")
        if self.file is not None:
            reason = "describes a rectangle, so it cannot stand beside mesh.file"
            self._refuse(*rectangle, "interface_size", reason=reason)
        else:
            self._need(*rectangle, reason=f"[mesh] needs {', '.join(rectangle)}, or else file")
            self._refuse("solid", "liquid", "scale", reason="applies only to a mesh.file")
        defaults = {"interface_size": self.size, "solid": "solid", "liquid": "liquid", "scale": 1.0}
        for name, value in defaults.items():
            if getattr(self, name) is None:
                self._derive(name, value)
        if self.file is None:
            self._check_rectangle()

    def _check_rectangle(self) -> None:
        assert self.width and self.height and self.interface
        if max(self.width / self.height, self.height / self.width) > limits.ASPECT_RATIO:
            raise Fault(
                f"differs from mesh.height by more than the limit, {limits.ASPECT_RATIO:,} times",
                "width",
            )
        if (level := self.interface.constant) is not None and not 0 < level < self.height:
            raise Fault(
                f"must lie between 0 and mesh.height = {self.height:g}, not at {level:g}",
                "interface",
            )
        if (vertices := self._expected_vertices()) > limits.VERTICES:
            raise Fault(
                f"mesh.size = {self.size:g} and mesh.interface_size = {self.interface_size:g} give "
                f"about {vertices:.2g} vertices, and the limit is {limits.VERTICES:,}"
            )

    def _expected_vertices(self) -> float:
        """Estimate the number of the rectangle's vertices."""
        assert self.width and self.height and self.size and self.interface_size
        columns, rows = self.width / self.interface_size, self.height / self.size
        outline = columns + self.width / self.size + rows + self.height / self.interface_size
        return 2 / math.sqrt(3) * columns * rows + outline


@dataclass(frozen=True, kw_only=True)
class Time(Table):
    """The horizon, its division into steps, and the shortest step of a simulation."""

    end: Positive
    steps: Annotated[int, whole(1, limits.STEPS)]
    min_step: Positive = 0.0

    def _check(self) -> None:
        step = self.end / self.steps
        if not self.min_step:
            self._derive("min_step", step / _DEFAULT_STEP_RATIO)
        if self.min_step > step * (1 + 1e-9):
            cause = f"{self.min_step:g} is longer than the step, time.end / time.steps = {step:g}"
            raise Fault(cause, "min_step")
        if not self.min_step > step / limits.STEP_RATIO:
            cause = f"must be above the limit of {1 / limits.STEP_RATIO:g} of the step, {step:g}"
            raise Fault(cause, "min_step")


@dataclass(frozen=True, kw_only=True)
class Initial(Table):
    """The state at t = 0."""

    temperature: AnyFormula


@dataclass(frozen=True, kw_only=True)
class Target(Table):
    """The [reference] table: a given input, or a wanted front and how to plan for it."""

    input: dict[str, Annotated[Formula, formula("t")]] | None = None
    interface: Annotated[Formula, formula("x", "t")] | None = None
    level_set: AnyFormula | None = None
    bounds: Bounds | None = None
    use: Texts | None = None
    smoothing: Positive = 1.0
    settle: NotNegative | None = None
    tolerance: Positive | None = None

    def __post_init__(self) -> None:
        if not self._given(("input", "interface", "level_set", "bounds", "use")):
            self._derive("input", {})

    def _check(self) -> None:
        if self._one_of("input", "interface", "level_set") == "input":
            reason = "is for planning a wanted front, and has no meaning with a given input"
            self._refuse("bounds", "use", "settle", "tolerance", reason=reason)
        if self.level_set is not None and not self.level_set.variables & {"x", "y"}:
            raise Fault("must depend on x or y, to be zero on a front", "level_set")

    def __hash__(self) -> int:
        return hash((frozenset((self.input or {}).items()), self.interface, self.level_set))
