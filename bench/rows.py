"""One measured figure and its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`lead` marks a figure that should be above its target. The others should be below."""

    work: str
    value: float
    unit: str
    target: float | None
    note: str
    lead: bool = False

    @property
    def margin(self) -> float:
        """Above 1 where the target is met."""
        assert self.target is not None
        return self.value / self.target if self.lead else self.target / self.value

    def cells(self) -> tuple[str, ...]:
        target = ""
        if self.target is not None:
            missed = "" if self.margin >= 1 else ", **missed**"
            target = f"{'≥' if self.lead else '≤'} {self.target:,g}{missed}"
        return self.work, f"{float(f'{self.value:.3g}'):,g} {self.unit}", target, self.note
