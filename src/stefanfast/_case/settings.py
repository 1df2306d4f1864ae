"""The tables of the horizon, the initial state and the reference."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import PlainValidator

from stefanfast._case import limits
from stefanfast._case.formula import Formula
from stefanfast._case.ramps import Ramps, read_ramps
from stefanfast._case.table import CaseError, Table
from stefanfast._case.values import (
    AnyFormula,
    Bounds,
    NotNegative,
    Positive,
    Switch,
    Texts,
    choice,
    formula,
    whole,
)

_DEFAULT_STEP_RATIO = 25
WANTED = ("gradient_solid", "gradient_liquid", "deflection")
"""The columns of a history that a reference can want, beside its front."""

PhaseName = Annotated[Literal["solid", "liquid"], choice("solid", "liquid")]


@dataclass(frozen=True, kw_only=True)
class Time(Table):
    """The horizon, its division into steps, and the shortest step of a simulation."""

    end: Positive
    steps: Annotated[int, whole(1, limits.STEPS)]
    min_step: Positive = 0.0
    until: PhaseName | None = None

    def _check(self) -> None:
        step = self.end / self.steps
        if not self.min_step:
            self._derive("min_step", step / _DEFAULT_STEP_RATIO)
        if self.min_step > step * (1 + 1e-9):
            cause = f"{self.min_step:g} is longer than the step, time.end / time.steps = {step:g}"
            raise CaseError(cause, "min_step")
        if not self.min_step > step / limits.STEP_RATIO:
            cause = f"must be above the limit of {1 / limits.STEP_RATIO:g} of the step, {step:g}"
            raise CaseError(cause, "min_step")


@dataclass(frozen=True, kw_only=True)
class Initial(Table):
    """The state at t = 0: a temperature, perhaps of one phase alone, or the steady state.

    A furnace that differs from the case starts in its own steady state, unless `as_planned`.
    """

    temperature: AnyFormula | None = None
    phase: PhaseName | None = None
    steady: Switch | None = None
    as_planned: Switch | None = None
    accuracy: NotNegative | None = None

    def _check(self) -> None:
        if self.steady:
            self._refuse("temperature", "phase", reason="follows from initial.steady")
        elif self.as_planned is not None:
            cause = "goes only with initial.steady: from a given temperature all runs start alike"
            raise CaseError(cause, "as_planned")


@dataclass(frozen=True, kw_only=True)
class Target(Table):
    """The [reference] table: a given input or a recipe, or a wanted front and how to plan for it.

    A recipe holds its rows and not its file. It fills `input` too.
    """

    input: dict[str, Annotated[Formula, formula("t")]] | None = None
    recipe: dict[str, Annotated[Ramps, PlainValidator(read_ramps)]] | None = None
    interface: Annotated[Formula, formula("x", "t")] | None = None
    level_set: AnyFormula | None = None
    gradient_solid: Annotated[Formula, formula("t")] | None = None
    gradient_liquid: Annotated[Formula, formula("t")] | None = None
    deflection: Annotated[Formula, formula("t")] | None = None
    bounds: Bounds | None = None
    use: Texts | None = None
    smoothing: Positive = 1.0
    settle: NotNegative | None = None
    tolerance: Positive | None = None

    def __post_init__(self) -> None:
        if self.recipe is not None and self.input is None:
            self._derive("input", self.recipe)
        elif not self._given(("input", "interface", "level_set", "bounds", "use", *WANTED)):
            self._derive("input", {})

    def _check(self) -> None:
        if self.recipe is not None:
            rivals = [] if "input" in self._derived else ["input"]
            reason = "cannot stand beside reference.recipe, which gives the inputs"
            self._refuse(*rivals, "interface", "level_set", reason=reason)
        if self._one_of("input", "interface", "level_set") == "input":
            reason = "is for planning a wanted front, and has no meaning with a given input"
            self._refuse("bounds", "use", "settle", "tolerance", *WANTED, reason=reason)
        if self.level_set is not None and not self.level_set.variables & {"x", "y"}:
            raise CaseError("must depend on x or y, to be zero on a front", "level_set")

    def __hash__(self) -> int:
        return hash((frozenset((self.input or {}).items()), self.interface, self.level_set))
