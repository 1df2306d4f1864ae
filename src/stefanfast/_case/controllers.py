"""The [[controller]] tables and their outputs."""

from dataclasses import dataclass
from typing import Annotated, Literal

from stefanfast._case import limits
from stefanfast._case.table import CaseError, Table
from stefanfast._case.values import (
    FolderName,
    NotNegative,
    Number,
    NumberOrRange,
    Point,
    Positive,
    Range,
    Switch,
    Text,
    Texts,
    choice,
    number,
    whole,
)

# For each kind of output, the keys that it needs and those that it may have.
_OUTPUT_KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "point": (("at",), ()),
    "mean": (("on",), ("x", "y")),
    "near_interface": (("on", "offset"), ()),
    "interface_velocity": ((), ()),
    "interface_position": ((), ("on", "x")),
    "interface_shape": (("modes",), ()),
    "gradient_solid": ((), ()),
    "gradient_liquid": ((), ()),
    "deflection": ((), ()),
}
_INTERFACE_MODEL_ONLY = ("interface_position", "interface_shape", "deflection")


@dataclass(frozen=True, kw_only=True)
class Output(Table):
    """A quantity whose deviation a controller keeps small. Keys of other kinds are None."""

    kind: Annotated[str, choice(*_OUTPUT_KEYS)]
    weight: NotNegative = 1.0
    at: Point | None = None
    on: Text | None = None
    x: NumberOrRange | None = None
    y: Range | None = None
    offset: Number | None = None
    modes: Annotated[int, whole(1, limits.VERTICES)] | None = None

    def _check(self) -> None:
        needed, optional = _OUTPUT_KEYS[self.kind]
        own = (*needed, *optional, "weight")
        others = [key for key in self._keys() if key not in (*own, "kind")]
        self._refuse(*others, reason=f"an output of kind {self.kind} has only {', '.join(own)}")
        self._need(*needed, reason=f"an output of kind {self.kind} needs it")
        if self.kind == "interface_position":
            self._one_of("on", "x")
        if self.x is not None and isinstance(self.x, tuple) != (self.kind == "mean"):
            wanted = "a range [a, b]" if self.kind == "mean" else "one number"
            raise CaseError(f"must be {wanted} in an output of kind {self.kind}", "x")
        if self.offset == 0:
            raise CaseError(
                "a sensor exactly on the front always reads the melting temperature and gives "
                "zero gain: use a positive offset, into the liquid",
                "offset",
            )


@dataclass(frozen=True, kw_only=True)
class Controller(Table):
    """One feedback design.

    Attributes
    ----------
    name
        The name of its run.
    model
        The linear model, ``"temperature"`` or ``"interface"``.
    weight
        λ, the weight of the input in the cost.
    outputs
        The quantities whose deviation is in the cost.
    order, tolerance
        The Riccati solver's BDF order, and the gain error that it aims at. With ``"auto"`` that
        covers the error of the time steps too.
    method
        The Riccati solver's method, ``"projection"`` or ``"newton-adi"``.
    feedback
        What it sees: the whole ``"state"``, or only ``"sensors"``.
    sensors
        The names of the sensors that it uses, or None for all.
    terminal
        The cost of the last state: ``"zero"``, or the ``"algebraic"`` Riccati solution, with
        which the feedback does not let go before the end.
    margins
        False if a feedback from sensors is not to be softened until it has its margins.
    """

    name: FolderName
    model: Annotated[Literal["temperature", "interface"], choice("temperature", "interface")]
    weight: Positive
    outputs: tuple[Output, ...]
    order: Annotated[int | Literal["auto"], whole(1, 4, or_word="auto")] = 1
    tolerance: Annotated[float, number(lambda value: 0 < value < 1, "between 0 and 1")] = 1e-3
    method: Annotated[str, choice("projection", "newton-adi")] = "projection"
    feedback: Annotated[Literal["state", "sensors"], choice("state", "sensors")] = "state"
    sensors: Texts | None = None
    terminal: Annotated[Literal["zero", "algebraic"], choice("zero", "algebraic")] = "zero"
    margins: Switch | None = None

    def _check(self) -> None:
        if self.feedback == "state":
            self._refuse("sensors", "margins", reason='goes only with feedback = "sensors"')
        elif self.terminal != "zero":
            raise CaseError('a terminal cost goes only with feedback = "state"', "terminal")
        elif self.model != "interface":
            raise CaseError(
                'a filter estimates the front, so it needs model = "interface"', "model"
            )
        if not any(output.weight for output in self.outputs):
            raise CaseError(
                "a controller needs at least one output with a positive weight", "outputs"
            )
        for index, output in enumerate(self.outputs):
            if self.model == "temperature" and output.kind in _INTERFACE_MODEL_ONLY:
                cause = (
                    f"the temperature model cannot express {output.kind}, but the interface "
                    'model can: set model = "interface"'
                )
                raise CaseError(cause, "outputs", index, "kind")
